"""A generated driver under a slow loop, a sleeping one and a clock that goes wrong."""

from itertools import pairwise

import pytest

from standins import datasheet_chips as sheets
from standins.firmware_benches import LCD, camera
from standins.thorough import each_once
from standins.virtual_bench import VirtualBench

FOREVER = -1  # LEDS_FOREVER, as the host prints it
SNAP = "camera flash 400mA 400ms"


def rests_s(results):
    edges = [t for result in results for role, t, _ in result.pins if role == "flen"]
    return [rise - fall for fall, rise in zip(edges[1::2], edges[2::2], strict=False)]


@pytest.mark.parametrize(
    "fault",
    ["clock -1000", "clock -65536000", "clock -2000000000", "clock 0 500000", "clock 0 65536000"],
)
def test_time_that_cannot_be_trusted_is_no_rest(built, fault):
    firmware = built(camera("wired"), snaps=f"{SNAP}; {SNAP}")
    lead = ["init", "clock 65000000", "start 0", "until 470000 1000"]
    (rest,) = rests_s(firmware.run(*lead, fault, "until 4000000 1000")[1:])
    assert 1.6 <= rest < 1.7


def test_a_clock_that_wraps_after_50_minutes_gives_no_rest(built):
    """Modulo 2³², such a wrap looks like a step of 22 minutes forward."""
    firmware = built(camera("wired"), snaps=f"{SNAP}; {SNAP}")
    lead = ["init", "clock 1500000000", "clock 1500000000", "start 0", "until 470000 1000"]
    wrap = ["clock -1500000000"] * 2
    (rest,) = rests_s(firmware.run(*lead, *wrap, "until 4000000 1000")[1:])
    assert 1.6 <= rest < 1.7


@pytest.mark.parametrize(
    "steps_ms",
    [
        [-5000, 5000],
        [-5000, 0, 5000],
        [-5000, 0, "set 0 5000", 0, 0, 5000],
        [-5000, 0, -3, 0, 5003],
        [-5000, 0, 4995],
        [-5000, 0, 2500, 2500],
    ],
)
def test_a_clock_that_steps_back_and_returns_gives_no_rest(built, steps_ms):
    steps = [f"clock {ms * 1000}" if isinstance(ms, int) else ms for ms in steps_ms]
    jitter = [call for step in steps for call in (step, "poll_for 0 1")]
    lead = ["init", "clock 9000000", "flash 400000 400", "poll_for 0 1", "poll_for 0 1"]
    *_, again, error = built(camera("wired")).run(*lead, *jitter, "flash 400000 400", "error")
    assert not (again.ok or again.pins) and error.status == 2


@pytest.mark.parametrize("more", [[], ["set 0 5000", "clock -2000", "poll_for 0 0", "clock 2000"]])
def test_a_poll_with_the_time_from_before_a_flash_does_not_make_that_its_rest(built, more):
    stale = ["clock -400300", "poll_for 0 0", *more, "clock 400300", "poll_for 0 0"]
    lead = ["init", "clock 9000000", "poll_for 0 0", "flash 400000 400", *stale]
    tries = ["loop_for 50000 1000", "flash 400000 10"] * 40
    assert 1.6 <= rests_s(built(camera("wired")).run(*lead, *tries)[1:])[0] < 1.9


@pytest.mark.parametrize("loop_us", [0, 16_667, 700_000])
def test_the_rest_ends_though_the_clock_wraps_in_it_after_65_s(built, loop_us):
    firmware = built(camera("wired"), snaps=f"{SNAP}; {SNAP}")
    lead = ["init", "clock 64600000 65536000", "start 0"]
    assert 1.6 <= rests_s(firmware.run(*lead, f"until 9000000 {loop_us}")[1:])[0] < 4.5


@pytest.mark.parametrize("wraps_after_ms", [500, 1200, 1900])
def test_a_sleep_across_the_clocks_own_wrap_costs_the_rest_nothing(built, wraps_after_ms):
    firmware = built(camera("wired"), snaps=f"{SNAP}; wait 2100ms; {SNAP}")
    lead = ["init", f"clock {100_000 - wraps_after_ms * 1000}", "start 0"]  # from 0.1 s before it
    *_, played = firmware.run(*lead, "until 6000000")
    assert rests_s([played]) == pytest.approx([1.7], abs=0.005) and played.status < 30


def test_a_clock_that_wraps_in_a_flash_hides_no_slow_delays(built):
    firmware = built(camera("wired"), snaps=f"{SNAP}; {SNAP}")
    lead = ["init", "slow 110 300", "clock 65400000 65536000", "start 0"]
    *_, played = firmware.run(*lead, "poll_for 4000000 16667")
    assert 4 * 0.44 <= rests_s([played])[0] < 1.9


def test_a_step_back_does_not_end_a_fade(built):
    calls = ["init", "clock 70000000", "fade_to 0 20000 1000", "until 300000 1000"]
    *_, rest = built(LCD).run(*calls, "clock -65536000", "poll_for 5000000 1000")
    assert rest.seconds == pytest.approx(0.72, abs=0.02)


LOOPS = {"loop": "repeat 100; {}; end", "spelt out": "{};" * 100}


@pytest.mark.parametrize(
    ("loop", "body"),
    each_once(
        LOOPS,
        [
            "lcd level main 5mA; wait 50ms; lcd level main 0mA; wait 50.4ms",
            "lcd fade main 5mA in 60ms curve even; wait idle; lcd level main 0mA; wait 40ms",
            "lcd fade main 5mA rate 2ms; wait idle; lcd fade main 1mA rate 2ms; wait idle",
        ],
    ),
)
def test_a_sequence_keeps_time_at_60_polls_a_second(built, loop, body):
    script = LOOPS[loop].replace("{}", body) + "; lcd pump 1MHz"
    bench = VirtualBench(LCD)
    bench.must_run(script)
    first, *_, last = (e.t for e in bench.events if e.kind == "write")
    *_, played = built(LCD, go=script).run("init", "poll 0 16667")
    assert played.ok and played.writes[-1][1] - played.writes[0][1] == pytest.approx(
        last - first, abs=0.035
    )


OWN_FADES = {  # the two halves of a round. The SC644 is a, the SC621A b and the SC662 c
    "sc644": ("a fade main 9mA rate 8ms", "a fade main 2mA rate 8ms"),
    "sc621a": ("b fade main 9mA rate 8ms", "b fade main 2mA rate 8ms"),
    "to the dimmest": ("a fade main 9mA rate 8ms", "a fade main 0.5mA rate 8ms"),
    "two banks": (
        "a fade main 10mA rate 8ms; a fade sub 4mA rate 16ms",
        "a fade main off rate 8ms; a fade sub 1mA rate 16ms",
    ),
    "two chips": (
        "a fade main 10mA rate 8ms; b fade main 8mA rate 8ms",
        "a fade main 1mA rate 8ms; b fade main 1mA rate 8ms",
    ),
    "a level after it": (
        "c fade main 10mA rate 2ms; a level main 5mA",
        "c fade main off; a level main 1mA",
    ),
    "dim beside a curve": (
        "c fade sub 3mA in 200ms curve even; b fade main 0.5mA; a fade main 0.5mA",
        "c fade sub off in 200ms curve even; b fade main off; a fade main off",
    ),
    "in a flash": ("b fade main 8mA rate 16ms", "b flash 300mA 50ms; b fade main 1mA rate 16ms"),
    "a full bus": ("c fade sub 20mA rate 1ms", "c fade sub 1mA rate 1ms; wait idle; wait 50ms"),
}


def test_loops_of_fades_keep_time_and_the_chips_rules(built):
    parts = {"a": "sc644", "b": "sc621a", "c": "sc662"}
    body = "".join(f'[chips.{name}]\npart = "{part}"\n' for name, part in parts.items())
    loop = "a banks 3; c banks 2; repeat 30; {}; wait idle; {}; wait idle; end; a ldo 2 1.8V"
    scripts = {f"s{n}": loop.format(*halves) for n, halves in enumerate(OWN_FADES.values())}
    firmware = built(body, **scripts)
    for number, (name, script) in enumerate(zip(OWN_FADES, scripts.values(), strict=True)):
        bench = VirtualBench(body)
        bench.bench.context.backend.read_s = 0
        bench.must_run(script)
        first, *_, last = (e.t for e in bench.events if e.kind == "write")
        for poll_us in (16667, 0):
            *_, played = firmware.run("init", f"start {number}", f"until 20000000 {poll_us}")
            chips = {each: sheets.FadingChip(parts[each]) for each in "ab"}
            for chip, t, register, value in (w for w in played.writes if w[0] in chips):
                chips[chip].write(t * 1e6, register, value)
            assert not any(chip.faults for chip in chips.values()), name
            seconds = played.writes[-1][1] - played.writes[0][1]
            # The last step to 0.5 mA waits for the whole fade, and so ends up to four polls late.
            assert seconds == pytest.approx(last - first, abs=0.01 + 3.5e-6 * poll_us), name


@pytest.mark.parametrize("from_ma", [3, 5, 10.5, 20])
def test_a_blocking_fade_to_the_dimmest_ends_when_a_polled_one_does(built, from_ma):
    script = f"a fade main {from_ma}mA in 250ms; wait 580ms; a fade main 0.5mA rate 8ms"
    firmware = built('[chips.a]\npart = "sc644"', go=script)
    blocking, polled = (firmware.run("init", play)[-1].writes for play in ("play 0", "poll 0 500"))
    assert blocking[-1][1] == pytest.approx(polled[-1][1], abs=0.01)


def test_the_last_step_of_a_short_fade_to_the_dimmest_has_its_time(built):
    """The SC644 cannot fade to 0.5 mA. From 1.5 mA that is two steps, with codes 5 and 4."""
    script = "a level main 1.5mA; wait 100ms; a fade main 0.5mA rate 32ms"
    *_, played = built('[chips.a]\npart = "sc644"', go=script).run("init", "poll 0 500")
    at = {value: t for _, t, register, value in played.writes if register == 1}
    assert at[4] - at[5] == pytest.approx(2 * 0.032, abs=0.004)


@pytest.mark.parametrize(
    "light", ["fade main 80% in 200ms", "blink main 5mA 50ms every 100ms times 2"]
)
def test_a_wait_for_a_light_between_two_rails_is_never_cut(built, light):
    script = f"wait 100ms; camera ldo 1 2.8V; lcd {light}; wait idle; camera ldo 2 1.5V"
    firmware = built(camera("wired"), go=script)
    for upset in "sleep 300000", "set 0 1000":  # a stall, and a call that takes the bank
        lead = ["init", "start 0", "poll_for 80000 16667", upset]
        *_, played = firmware.run(*lead, "poll_for 1000000 16667")
        first, second = (t for chip, t, r, _ in played.writes if (chip, r) == ("camera", 3))
        assert 0.2 <= second - first < 0.24


@pytest.mark.parametrize("wiring", ["wired", "tied, with EN"])
def test_the_wait_after_a_reset_has_dropped_a_rail_is_never_cut(built, wiring):
    script = "camera ldo 1 2.8V; wait 1s; camera reset; wait 100ms; lcd pump 1MHz"
    calls = ["init", "start 0", "poll_for 990000 1000", "sleep 200000", "poll_for 1000000 1000"]
    *_, played = built(camera(wiring), go=script).run(*calls)
    dropped = [t for _, t, high in played.pins if not high] + [w[1] for w in played.writes[:-1]]
    assert 0.1 <= played.writes[-1][1] - max(dropped) < 0.13


def test_a_fade_that_begins_in_a_flash_is_waited_for_no_longer_than_it_takes(built):
    script = "camera flash 300mA 200ms; camera fade main 15mA rate 32ms; wait idle; lcd pump 1MHz"
    bench = VirtualBench(camera("wired"))
    bench.must_run(script)
    first, *_, last = (e.t for e in bench.events if e.kind == "write")
    *_, played = built(camera("wired"), go=script).run("init", "poll 0 500")
    assert played.writes[-1][1] - played.writes[0][1] == pytest.approx(last - first, abs=0.01)


def test_making_up_for_a_stall_breaks_no_rule_of_a_chips_own_fade(built):
    script = "a fade main 9mA rate 8ms; wait idle; wait 10ms; a write 1 31; wait 400ms; a write 1 9"
    firmware = built('[chips.a]\npart = "sc644"', go=script)
    for stall_at in range(30_000, 700_000, 50_000):
        calls = ["init", "start 0", f"until {stall_at} 500", "sleep 240000", "poll_for 3000000 500"]
        chip = sheets.FadingChip("sc644")
        for _, t, register, value in (w for each in firmware.run(*calls) for w in each.writes):
            chip.write(t * 1e6, register, value)
        assert not chip.faults and chip.registers[1] == 9


def test_the_rest_after_a_burst_is_the_benchs(built):
    script = "camera flash 300mA 30ms gap 80ms 400mA 200ms; camera flash 300mA 10ms"
    bench = VirtualBench(camera("wired"))
    bench.must_run(f"{script}; wait idle")
    edges = [e.t for e in bench.events if e.kind == "pin" and e.pin == "flen"]
    firmware = built(camera("wired"), go=script)
    for play in ("play 0", "poll 0 500"):
        rest = rests_s(firmware.run("init", play)[1:])[-1]
        assert 4 * 0.23 <= rest == pytest.approx(edges[-2] - edges[-3], abs=0.008)


LIGHTS = {
    "curve": "a fade {0} 90% in 2s; wait idle; a fade {0} 0% in 1s curve smooth",
    "steps": "a fade {0} 12mA in 2s curve steps; wait idle; a fade {0} 1mA",
    "pattern": "a breathe {0} 5% 80% every 1s times 3; wait idle; a blink {0} 50% 20ms every 1s",
    "waits": "repeat 9; a level {0} 2mA; wait 200ms; a level {0} 0mA; wait 90ms; end",
}


@pytest.mark.parametrize("part", ["sc620", "sc621a", "sc644", "sc662"])
def test_a_loop_that_sleeps_makes_the_same_writes_in_under_three_polls_each(built, part):
    scripts = {name: s.format("1" if part == "sc620" else "main") for name, s in LIGHTS.items()}
    firmware = built(f'[chips.a]\npart = "{part}"', **scripts)
    for number, name in enumerate(LIGHTS):
        awake, asleep = (
            firmware.run("init", f"start {number}", f"until 6000000 {us}")[-1] for us in (50, 0)
        )
        assert [w[2:] for w in asleep.writes] == [w[2:] for w in awake.writes], name
        assert [w[1] for w in asleep.writes] == pytest.approx(
            [w[1] for w in awake.writes], abs=0.004
        )
        assert asleep.status < 3 * len(asleep.writes), name


def test_the_processor_may_sleep_for_ever_only_when_nothing_is_to_come(built):
    firmware, polls = built(camera("wired")), ["poll_for 0 0", "poll_for 0 0", "idle"]
    calls = ["init", *polls, "fade_to 0 9000 60000", "idle", "off", "flash 300000 100", *polls]
    idle_us = [
        each.status
        for each, call in zip(firmware.run(*calls), calls, strict=True)
        if call == "idle"
    ]
    assert idle_us[:2] == [FOREVER, 0] and 400_000 <= idle_us[2] < 405_000


def test_a_sleeping_loop_wakes_for_each_blink_and_no_more(built):
    firmware = built(LCD, go="lcd blink main 5mA 10ms every 1h")
    *_, night = firmware.run("init", "pattern 0", f"until {8 * 3600 * 10**6 - 10**6}")
    rises = [t for _, t, register, value in night.writes if register == 1 and value]
    assert [b - a for a, b in pairwise(rises)] == pytest.approx([3600] * 6, abs=0.002)
    assert night.status < 3 * len(night.writes)


@pytest.mark.parametrize("fade", ["0.5mA rate 4ms", "0.5mA in 1ms", "1mA in 20ms"])
def test_a_loop_of_the_shortest_fades_under_a_gain_keeps_time(built, fade):
    body = '[chips.a]\npart = "sc620"'
    once = f"a fade 2 {fade}; wait idle; wait 1ms; a level 2 0.5mA; wait idle; wait 1ms"
    script = f"a level 2 0.5mA; repeat 20; {once}; end; a level 2 9mA"
    bench = VirtualBench(body)
    bench.bench.context.backend.read_s = 0
    bench.must_run(script)
    first, *_, last = (e.t for e in bench.events if e.kind == "write")
    *_, played = built(body, go=script).run("init", "poll 0 16667")
    seconds = played.writes[-1][1] - played.writes[0][1]
    assert played.ok and seconds == pytest.approx(last - first, abs=0.05)
