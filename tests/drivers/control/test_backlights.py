from itertools import pairwise

import pytest

from ledbench.drivers import Refused, UsageError
from ledbench.drivers.bench.scheduler import Scheduler
from ledbench.drivers.bench.task import Task
from ledbench.drivers.system.clock import VirtualClock
from standins import datasheets
from standins.virtual_bench import VirtualBench


@pytest.mark.parametrize("chip", ["sc662", "sc644", "sc621a"])
def test_every_level_is_reached(sim, chip):
    for ma in filter(None, datasheets.LEVELS_MA[chip]):
        sim[chip].level("main", ma)
        assert sim.outputs(chip)["BL1"] == ma


@pytest.mark.parametrize(("chip", "output", "_register", "_shift", "volts"), datasheets.LDOS)
def test_every_ldo_voltage_is_one_write(sim, chip, output, _register, _shift, volts):
    for v in filter(None, volts):
        assert len(sim.writes(f"{chip} ldo {output[3]} {v}V")) == 1
        assert sim.outputs(chip)[output] == v


def test_a_registers_other_fields_keep_their_values(sim):
    assert sim.writes("sc662 pump 1MHz; sc662 banks 3; sc662 pump 250kHz") == [
        (5, 8),
        (5, 11),
        (5, 3),
    ]
    assert sim.writes("sc621a ldo 2 1.5V; sc621a ldo 1 3.3V") == [(3, 0x40), (3, 0x41)]


def test_a_current_between_steps_goes_to_the_nearest_and_the_log_says_so(sim):
    (note,) = sim.during("sc662 level main 22.2mA", "note")
    assert "23 mA" in note.message and sim.outputs("sc662")["BL1"] == 23


def test_rounding_never_passes_the_limit(opened, bench_file):
    bench = opened(bench_file('[chips.c]\npart = "sc662"\nmax_ma = 22.5\nwired = [2, 3]'))
    bench.run("c level main 22.5mA")
    assert list(bench.outputs("c").values()) == [0, 21, 21, 0, 0, 0]


def test_level_enables_a_bank_only_if_none_of_it_is_on(sim):
    assert sim.writes("sc662 enable 2; sc662 level main 12mA") == [(0, 2), (1, 0x14)]


def test_the_sc644_fades_in_by_table_1s_five_writes_every_time(sim):
    five = sim.writes("sc644 fade main 25mA rate 8ms")
    assert five == [(9, 0x00), (1, 0x04), (9, 0x07), (0, 0x3F), (1, 0x1F)]
    assert sim.writes("wait idle; sc644 fade main 0mA; wait idle") == [(1, 0x00)]
    assert sim.writes("sc644 fade main 25mA") == [(9, 0x06), *five[1:]]


@pytest.mark.parametrize(
    ("commands", "steps", "ms"),
    [
        ("sc662 fade main 25mA rate 6ms", 106, 636),
        ("sc662 level main 1mA; sc662 fade main 12mA rate 2ms", 66, 132),
        ("sc644 level main 25mA; sc644 fade main 0mA rate 32ms", 31, 992),
        ("sc621a fade main 25mA rate 32ms", 31, 992),
        ("sc662 banks 1; sc662 fade sub 5mA rate 10ms", 13, 130),
        ("sc620 fade 3 25mA rate 4ms", 50, 200),
    ],
)
def test_a_fade_reports_its_steps_and_time(sim, commands, steps, ms):
    (fade,) = sim.during(commands, "fade")
    assert (fade.steps, fade.ms) == (steps, ms)


@pytest.mark.parametrize(("chip", "register"), [("sc644", 1), ("sc621a", 0)])
def test_a_second_fade_waits_a_quarter_longer_and_the_latest_wins(sim, chip, register):
    (fade,) = sim.during(f"{chip} fade main 25mA rate 8ms", "fade")
    (write,) = sim.during(f"{chip} fade main 2mA; {chip} fade main 12mA; wait idle", "write")
    assert write.register == register and write.t >= fade.t + 1.25 * fade.ms / 1000 - 1e-9
    assert sim.outputs(chip)["BL1"] == 12


@pytest.mark.parametrize(("chip", "level"), [("sc644", "1 0x05"), ("sc621a", "0 0xE1")])
def test_a_fade_counts_as_running_for_a_quarter_longer(sim, chip, level):
    """Their datasheets give no tolerance for the fade clock."""
    start = f"{chip} level main 2mA; {chip} fade main 25mA rate 8ms"
    (fade,) = sim.during(start, "fade")
    sim.wait(1.2 * fade.ms)
    with pytest.raises(Refused, match="mid-fade"):
        sim.run(f"{chip} write {level}")
    sim.run("wait idle")
    assert sim.now() == pytest.approx(fade.t + 1.25 * fade.ms / 1000, abs=1e-6)
    sim.run(f"{chip} write {level}")


@pytest.mark.parametrize("chip", ["sc644", "sc621a"])
def test_each_leg_of_a_fade_test_gets_a_quarter_longer(sim, chip):
    fades = sim.during(f"{chip} fadetest main 2mA 25mA rate 8ms times 2; wait idle", "fade")
    assert len(fades) == 4
    assert all(b.t - a.t >= 1.25 * a.ms / 1000 for a, b in pairwise(fades))


def test_the_curve_of_a_fade_test_has_that_quarter_too():
    bench = VirtualBench('[chips.c]\npart = "sc621a"')
    bench.must_run("c fadetest main 1mA 2mA rate 32ms")
    # Two steps up and two down.
    assert bench.bench.chip("c").activity.tests["main"].cycle_s == pytest.approx(1.25 * 4 * 0.032)


def test_a_fade_from_an_unknown_level_gets_a_quarter_longer_than_the_longest(opened, bench_file):
    bench = opened(bench_file('[chips.c]\npart = "sc644"\non_open = "keep"'))
    (*_, write) = bench.during("c write 0x0A 0; c write 0 1; c write 9 7; c write 1 0x1F", "write")
    bench.wait_idle()
    # The longest fade is from code 00h to 1Fh, and the rate is 8 ms a step.
    assert bench.now() - write.t - write.took == pytest.approx(1.25 * 31 * 0.008)


def test_an_sc662_fade_is_redirected_at_once(sim):
    sim.run("sc662 fade main 25mA; wait 100ms")
    assert sim.writes("sc662 fade main 5mA") == [(1, 0x0D)]
    assert sim.writes("sc662 level main 1mA") == [(1, 0x05), (4, 0)]


@pytest.mark.parametrize(
    ("chip", "writes"),
    [
        ("sc644", [(0, 0), (9, 6), (1, 7), (0, 0x3F)]),
        ("sc621a", [(1, 0), (0, 0xDF), (0, 0xC3), (1, 0x0F)]),
    ],
)
def test_level_in_mid_fade_darkens_cancels_writes_and_lights(sim, chip, writes):
    sim.run(f"{chip} fade main 25mA rate 8ms; wait 20ms")
    assert sim.writes(f"{chip} level main 2mA") == writes


def test_an_sc621a_goes_dark_by_its_enables_after_the_fade(sim):
    sim.run("sc621a level main 25mA; sc621a fade main 0mA rate 8ms; wait 240ms")
    assert sim.outputs("sc621a")["BL1"] == 1
    assert sim.writes("wait idle") == [(1, 0)]


def test_a_host_fade_sends_each_code_on_time(sim):
    sim.run("sc662 banks 2; sc662 level third 0.5mA")
    writes = sim.during("sc662 fade third 2.5mA rate 10ms; wait idle", "write")
    assert [(w.register, w.value) for w in writes] == [(3, 5), (3, 6), (3, 7), (3, 8)]
    assert writes[-1].t - writes[0].t == pytest.approx(0.03)


def test_the_sc620_gain_rises_after_the_codes_and_falls_before_them(sim):
    sim.run("sc620 level 1 1mA")
    assert sim.writes("sc620 level 2 25mA") == [(1, 2), (2, 50), (9, 15), (0, 3)]
    (first, *_) = sim.writes("sc620 level 2 0.25mA")
    assert first[0] == 9 and first[1] < 15
    assert [sim.outputs("sc620")[name] for name in ("LED1", "LED2")] == [1, 0.25]


def test_the_sc620_gets_back_what_was_asked_when_the_gain_allows(sim):
    sim.run("sc620 level 1 0.125mA; sc620 level 2 25mA; sc620 level 2 1mA")
    assert sim.outputs("sc620")["LED1"] == 0.125


def test_gain_scales_every_output(sim):
    sim.run("sc620 level all 20mA; sc620 gain 250uA")
    assert set(sim.outputs("sc620").values()) == {10}


def test_off_cancels_pending_work_and_leaves_the_ldos(sim):
    sim.run("sc644 ldo 1 2.8V; sc644 fade main 25mA; sc644 fade main 5mA; sc620 fade all 9mA")
    sim.run("sc662 fadetest main 0mA 9mA; sc621a flashtest 300mA 100ms times 9; wait 50ms; off")
    assert sim.writes("wait 10s") == []
    lit = {n: v for chip in sim.chips for n, v in sim.outputs(chip).items() if v}
    assert lit == {"LDO1": 2.8}


def test_off_does_not_queue_behind_a_script_that_never_waits():
    bench = VirtualBench('[chips.c]\npart = "sc662"')
    scheduler, script = Scheduler(bench.bench), bench.bench.parser.script
    scheduler.add(busy := Task(script("c enable 1; c enable 2; c enable 3")))
    scheduler.step()
    scheduler.run(Task(script("off")))
    assert [event.value for event in bench.events if event.kind == "write"] == [1, 0]
    assert busy.reply.result(0).failure.cause == "cancelled by off"


@pytest.mark.parametrize("chip", ["sc662", "sc644", "sc621a", "sc620"])
@pytest.mark.parametrize("verb", ["reset", "shutdown"])
def test_reset_and_shutdown_clear_every_register_and_a_write_wakes_the_chip(sim, chip, verb):
    bank, output = ("1", "LED1") if chip == "sc620" else ("main", "BL1")
    sim.run(f"{chip} level {bank} 12mA; {chip} {verb}")
    assert sim[chip].registers() == datasheets.RESET[chip]
    assert not any(sim.outputs(chip).values())
    sim.run(f"{chip} level {bank} 5mA; {chip} expect {output} 5mA")


def test_an_i2c_chip_without_en_is_reset_by_writes(opened, bench_file):
    bench = opened(bench_file('[chips.c]\npart = "sc620"'))
    bench.run("c level all 25mA")
    assert bench.writes("c reset")[0] == (0, 0)
    assert bench["c"].registers() == datasheets.RESET["sc620"]
    with pytest.raises(UsageError, match="EN pin is not wired"):
        bench["c"].shutdown()


def test_a_kept_chip_is_unknown_and_a_refusal_names_the_field(opened, bench_file):
    bench = opened(bench_file('[chips.c]\npart = "sc662"\non_open = "keep"'))
    assert set(bench["c"].registers().values()) == {None}
    with pytest.raises(Refused, match="FSEL"):
        bench["c"].banks(1)
    with pytest.raises(Refused, match="MB"):
        bench["c"].level("main", 5)
    assert bench.of("write") == []
    bench.run("c write 5 0; c enable none; c level main 5mA; c expect BL6 5mA")


def test_identify_blinks_bl1_through_the_shared_registers_and_puts_them_back(sim):
    sim.run("sc644 level main 20mA")
    writes = sim.writes("sc644 identify")
    assert writes == [(0, 0), (1, 5), *[(0, 1), (0, 0)] * 3, (1, 0x1C), (0, 0x3F)]


@pytest.mark.parametrize(
    "target",
    ["sc662 fadetest main", "sc644 fadetest main", "sc621a fadetest main", "sc620 fadetest 1"],
)
def test_a_fade_test_goes_there_and_back_the_given_number_of_times(sim, target):
    fades = sim.during(f"{target} 1mA 5mA times 3; wait idle", "fade")
    assert [fade.to_ma for fade in fades] == [5, 1] * 3


def test_an_endless_fade_test_runs_until_stopped(sim):
    assert len(sim.during("sc662 fadetest main 0mA 25mA rate 2ms; wait 10s", "fade")) > 40
    with pytest.raises(Refused, match="never end"):
        sim.wait_idle()
    assert sim.during("sc662 stop; wait 10s", "fade") == []


@pytest.mark.parametrize(("then", "bl1"), [("resend", 0), ("enable 1-2", 0.5)])
def test_a_fade_to_dark_survives_resend_and_yields_to_enable(sim, then, bl1):
    sim.run(f"sc621a level main 19mA; sc621a fade main 0mA; sc621a {then}; wait idle")
    assert sim.outputs("sc621a")["BL1"] == bl1


def test_a_kept_chip_is_not_lit_past_its_limit_by_a_fade_that_is_unknown(opened, bench_file):
    bench = opened(bench_file('[chips.c]\npart = "sc644"\non_open = "keep"\nmax_ma = 10'))
    bench.run("c write 0 0; c write 0x0a 0; c write 1 5; wait 9s")
    with pytest.raises(Refused, match="MFADE"):
        bench["c"].enable("all")
    bench.run("c write 9 1")
    assert bench.writes("c enable all") == [(9, 0), (0, 0x3F)]


class SlowBus(VirtualClock):
    """Each I2C transfer takes 2 ms longer, as on an FTDI adapter."""

    def sleep_until(self, t):
        is_transfer = round(t - self.now(), 6) in (0.0003, 0.00041)
        super().sleep_until(t + 0.002 * is_transfer)


@pytest.mark.parametrize(
    ("before", "banks", "rate_ms", "slowed"),
    [
        ("", "all", 10, True),
        ("", "1", 2, True),
        ("", "1", 10, False),
        ("", "all", 50, False),
        ("c level 2 25mA; c fade 2 12mA rate 5ms", "1", 5, True),
    ],
)
def test_a_host_fade_reports_the_time_that_the_bus_allows(before, banks, rate_ms, slowed):
    bench = VirtualBench('[chips.c]\npart = "sc620"', SlowBus())
    bench.must_run(f"{before}; c fade {banks} 25mA rate {rate_ms}ms")
    fade = [event for event in bench.events if event.kind == "fade"][-1]
    bench.must_run(f"wait {fade.ms / 2}ms")
    running, half_way = bench.bench.chip("c").activity.host_fades[fade.bank], bench.clock.now()
    bench.must_run("wait idle")
    assert bench.clock.now() - fade.t == pytest.approx(fade.ms / 1000, rel=0.06)
    left_s = (fade.steps - running.done) * running.step_s
    assert bench.clock.now() - half_way == pytest.approx(left_s, rel=0.1)
    assert any("on this bus" in getattr(event, "message", "") for event in bench.events) == slowed


def test_a_fade_test_on_a_slow_bus_says_so_once():
    bench = VirtualBench('[chips.c]\npart = "sc620"', SlowBus())
    bench.must_run("c fadetest 1 1mA 2mA rate 1ms times 5; wait idle")
    assert sum("on this bus" in getattr(event, "message", "") for event in bench.events) == 1
