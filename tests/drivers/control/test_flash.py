import re
from dataclasses import replace

import pytest

from ledbench.drivers import HardwareError, Refused, UsageError
from standins.virtual_bench import VirtualBench

TIED = '[chips.sc621a]\npart = "sc621a"\n'


def story(events):
    return [
        ("FLEN", e.high) if e.kind == "pin" else e.value
        for e in events
        if e.kind in ("pin", "write")
    ]


def latched(events):
    return [e.t + e.took for e in events if e.kind == "write"]


@pytest.mark.parametrize(
    ("ma", "value"),
    [
        (50, 0x12),
        (100, 0x14),
        (150, 0x16),
        (200, 0x18),
        (250, 0x1A),
        (300, 0x13),
        (350, 0x15),
        (400, 0x17),
    ],
)
def test_a_flash_writes_the_current_then_raises_flen_and_ends_with_10h(sim, ma, value):
    events = sim.during(f"sc621a flash {ma}mA 500ms; sc621a expect FL {ma}mA; wait idle")
    assert story(events) == [value, ("FLEN", True), ("FLEN", False), 0x10]
    rise, fall = (e.t for e in events if e.kind == "pin")
    assert fall - rise == pytest.approx(0.5)


@pytest.mark.parametrize(("ms", "least"), [(200, 0.2), (500, 0.49)])
def test_with_flen_tied_the_register_times_the_flash(opened, bench_file, ms, least):
    on, off = latched(opened(bench_file(TIED)).during(f"sc621a flash 400mA {ms}ms; wait idle"))
    assert least - 1e-9 <= off - on <= ms / 1000 + 1e-9


def test_a_script_waits_out_the_rest(sim):
    pins = sim.during("sc621a flash 400mA 100ms; sc621a flash 400mA 100ms; wait idle", "pin")
    assert 0.4 <= pins[2].t - pins[1].t < 0.41


def test_a_raw_flash_ends_500_ms_after_it_began_however_it_is_rewritten(opened, bench_file):
    bench = opened(bench_file(TIED))
    events = bench.during("sc621a write 2 0x13; wait 300ms; sc621a write 2 0x17; wait 2s")
    assert story(events) == [0x13, 0x17, 0x10]
    assert latched(events)[2] - latched(events)[0] <= 0.5


def test_raw_flashes_rest_too(opened, bench_file):
    bench = opened(bench_file(TIED + "flash_rest = 3"))
    times = latched(
        bench.during("sc621a write 2 0x17; wait 100ms; sc621a write 2 0x10; sc621a write 2 0x17")
    )
    assert times[2] - times[1] >= 0.3


def test_even_a_forced_flash_is_ended_and_the_log_marks_it(opened, bench_file):
    events = opened(bench_file(TIED)).during("sc621a write 2 0x49 force; wait 2s")
    assert story(events) == [0x49, 0x10]
    assert [e.forced for e in events if e.kind == "write"] == [True, False]


def test_a_long_spotlight_cannot_be_turned_into_a_flash(sim):
    sim.run("sc621a spot 250mA continuous; wait 2s")
    with pytest.raises(Refused, match="too long"):
        sim["sc621a"].write(2, 0x17)


def test_a_raw_write_never_raises_flen(sim):
    assert story(sim.during("sc621a write 2 0x17; wait 1s; sc621a expect FL 0mA")) == [0x17]


def test_a_spotlight_trips_the_timer_and_rearm_leaves_it_dark(sim):
    sim.run(
        "sc621a spot 100mA; wait 900ms; sc621a expect FL 100mA; wait 200ms; sc621a expect FL off"
    )
    assert "tripped" in sim.of("note")[-1].message
    assert story(sim.during("sc621a rearm; sc621a expect FL off")) == [("FLEN", False), 0x10]


def test_a_continuous_spotlight_has_the_timer_off(sim):
    assert sim.writes("sc621a spot 100mA continuous; wait 60s; sc621a expect FL 100mA") == [
        (2, 0x04)
    ]


def test_a_flash_starts_clean_after_a_tripped_spotlight(sim):
    sim.run("sc621a spot 100mA; wait 2s")
    events = sim.during("sc621a flash 300mA 50ms; sc621a expect FL 300mA")
    assert story(events) == [("FLEN", False), 0x10, 0x13, ("FLEN", True)]


def test_slow_work_on_another_chip_waits_for_the_end_of_a_flash(opened, bench_file):
    bench = opened(bench_file(TIED + '[chips.sc662]\npart = "sc662"'))
    on, off = latched(bench.during("sc621a flash 400mA 500ms; wait 490ms; sc662 reset; wait idle"))
    assert off - on <= 0.5


def test_a_flash_test_counts_its_pulses(sim):
    pins = sim.during("sc621a flashtest 300mA 50ms times 3 rest 1s; wait idle", "pin")
    assert [pin.high for pin in pins] == [True, False] * 3
    assert pins[2].t - pins[1].t == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize("command", ["flash 50mA 10ms", "spot 50mA", "write 2 0x12"])
def test_with_no_led_fitted_nothing_lights(opened, bench_file, command):
    bench = opened(bench_file(TIED + "max_flash_ma = 0"))
    with pytest.raises((UsageError, Refused), match="max_flash_ma"):
        bench.run(f"sc621a {command}")
    assert bench.of("write") == []


@pytest.mark.parametrize("flen", ["", 'flen = "AD6"'])
@pytest.mark.parametrize("wait_ms", [100, 410])
def test_a_spotlight_waits_for_the_flash_and_its_rest(opened, bench_file, flen, wait_ms):
    events = opened(bench_file(TIED + flen)).during(
        f"sc621a flash 400mA 400ms; wait {wait_ms}ms; sc621a spot 250mA continuous"
    )
    on, off, spot = latched(events)
    assert off - on >= 0.4 - 1e-9 and 1.6 <= spot - off < 1.61


def test_a_raw_spotlight_waits_for_the_rest_unless_it_is_forced(opened, bench_file):
    bench = opened(bench_file(TIED))
    for force, least, most in [(" force", 0, 0.02), ("", 0.4, 0.41)]:
        commands = f"sc621a flash 400mA 100ms; wait 110ms; sc621a write 2 0x1A{force}"
        *_, off, spot = latched(bench.during(commands))
        assert least <= spot - off < most


def test_a_short_forced_flash_does_not_shorten_the_rest(opened, bench_file):
    bench = opened(bench_file(TIED))
    _, off = latched(bench.during("sc621a flash 400mA 400ms; wait idle"))
    bench.run("sc621a write 2 0x17 force; sc621a write 2 0x10")
    assert latched(bench.during("sc621a flash 400mA 1ms"))[0] - off >= 1.6


def test_a_key_is_refused_a_spotlight_during_the_rest():
    bench = VirtualBench(TIED)
    bench.must_run("sc621a flash 400mA 100ms; wait idle")
    with pytest.raises(Refused, match=r"rests for 0\.4 s"):
        bench.must_run("sc621a spot 100mA", patient=False)


@pytest.mark.parametrize("flen", ["", 'flen = "AD6"'])
def test_a_spotlight_that_becomes_a_flash_is_timed_from_when_it_was_lit(opened, bench_file, flen):
    bench = opened(bench_file(TIED + flen))
    bench.run("sc621a spot 250mA; wait 300ms; sc621a write 2 0x17; wait 190ms")
    assert bench.outputs("sc621a")["FL"] == 400
    bench.wait(10)
    assert bench.outputs("sc621a")["FL"] == 0


def test_a_raw_end_to_such_a_flash_leaves_flen_as_the_spotlight_had_it(sim):
    sim.run("sc621a spot 250mA; sc621a write 2 0x17; sc621a write 2 0x10; wait 2s")
    sim.run("sc621a write 2 0x12; sc621a expect FL 50mA")


@pytest.mark.parametrize("light", ["sc621a flash 400mA 500ms", "sc621a write 2 0x17"])
def test_the_end_is_aimed_early_by_as_much_as_the_host_may_be_late(light):
    bench = VirtualBench(TIED)
    backend = bench.bench.context.backend
    backend.timing = replace(backend.timing, late_s=0.025)
    bench.must_run(f"{light}; wait idle")
    on, off = latched(bench.events)
    assert off - on == pytest.approx(0.475, abs=1e-6)


def stalled(commands, seconds, body=TIED):
    """The process stands still for this long after the commands."""
    bench = VirtualBench(body)
    bench.must_run(commands)
    bench.clock.sleep_until(bench.clock.now() + seconds)
    bench.must_run("wait idle")
    return bench, [event.message for event in bench.events if event.kind == "problem"]


@pytest.mark.parametrize(
    ("commands", "stall_s", "words", "beyond"),
    [
        ("sc621a flash 400mA 100ms", 0.3, "on for 301 ms and not 100 ms", 0),
        ("sc621a write 2 0x17", 0.6, "on for 601 ms and not 499 ms; it is rated for 500 ms", 1),
        ("sc621a write 2 0x12; wait 200ms; sc621a write 2 0x17", 0.4, "on for 601 ms", 1),
        ("sc621a write 2 0x17", 9, "timer, if on, may have cut it off sooner", 1),
    ],
)
def test_an_overrun_is_a_problem_that_gives_the_real_length(commands, stall_s, words, beyond):
    bench, (problem,) = stalled(commands, stall_s)
    assert words in problem and sum(getattr(e, "severe", 0) for e in bench.events) == beyond


@pytest.mark.parametrize(("stall_s", "rest_s"), [(0.3, 1.2), (3600, 5)])
def test_the_rest_follows_the_real_length_up_to_the_chips_timer(stall_s, rest_s):
    bench, _ = stalled("sc621a flash 400mA 100ms", stall_s)
    bench.must_run("sc621a flash 400mA 1ms")
    _, off, on = latched(bench.events)
    assert on - off == pytest.approx(rest_s, abs=0.01)


def test_a_stall_is_no_overrun_where_the_back_end_drops_flen():
    assert stalled("sc621a flash 400mA 100ms", 2, TIED + 'flen = "AD6"')[1] == []


def test_a_flash_that_a_deaf_chip_drew_out_is_reported_once_it_has_ended(opened, bench_file):
    bench = opened(bench_file(TIED))
    with pytest.raises(HardwareError):
        bench.run("sc621a flash 400mA 50ms; sim nack sc621a; wait idle")
    bench.run("wait 100ms; sim clear; sc621a expect FL off")
    on, off = latched(bench.events)
    told = re.search(r"on for (\d+) ms", bench.of("problem")[-1].message)
    assert int(told[1]) == pytest.approx((off - on) * 1000, abs=1)


def test_the_poll_leaves_the_bus_alone_during_a_flash():
    bench = VirtualBench(TIED)
    bench.must_run("sc621a flash 400mA 400ms")
    before = bench.clock.now()  # which moves with every simulated transfer
    bench.bench.connection.poll()
    assert bench.clock.now() == before
    bench.must_run("wait idle")
    before = bench.clock.now()
    bench.bench.connection.poll()
    assert bench.clock.now() > before


def test_after_a_stall_the_end_of_a_flash_comes_before_older_work():
    bench = VirtualBench(TIED + '[chips.sc620]\npart = "sc620"')
    bench.must_run("sc620 fade 1 9mA rate 20ms; sc621a flash 400mA 100ms")
    bench.clock.sleep_until(bench.clock.now() + 0.3)
    assert [chip for chip, _ in bench.bench.context.due()] == ["sc621a", "sc620"]


def test_a_rest_that_delays_a_scripts_next_flash_is_warned_of_once(sim):
    script = "sc621a flash 300mA 30ms; wait 110ms; sc621a flash 300mA 30ms"
    (note,) = sim.during(script, "note")
    assert note.warning
    assert re.search(r"by 4[01] ms, so its gap is 120 ms and not (79|80) ms", note.message)
    assert not sim.during(f"wait 1s; {script.replace('110', '150')}", "note")
