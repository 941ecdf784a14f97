"""A `repeat` in firmware keeps the bench's time, though only a few of its rounds are planned."""

import pytest

from standins.firmware_benches import LCD, camera, lit_ms
from standins.virtual_bench import VirtualBench


def bench_writes(body, script):
    bench = VirtualBench(body)
    bench.bench.context.backend.read_s = 0
    bench.must_run(script)
    return [event.t for event in bench.events if event.kind == "write"]


def assert_keeps_time(built, body, script, within_s, poll_us=500):
    first, *_, last = bench_writes(body, script)
    *_, played = built(body, go=script).run("init", f"poll 0 {poll_us}")
    seconds = played.writes[-1][1] - played.writes[0][1]
    assert played.ok and seconds == pytest.approx(last - first, abs=within_s)


@pytest.mark.parametrize("rounds", [3, 4, 40])
@pytest.mark.parametrize(
    ("part", "body"),
    [
        ("sc662", "a stop; wait 253ms; a wait; a fade main off; wait 171ms"),
        ("sc644", "a ldo 2 1.8V; wait 271ms; a wait; a fade main 25mA rate 32ms; wait 43ms"),
        ("sc644", "a wait; a fade main 1mA rate 16ms; wait 43ms"),
        ("sc644", "a fade main 1mA rate 32ms; wait 43ms"),
    ],
)
def test_a_wait_for_the_first_rounds_fade_is_not_in_every_round(built, part, body, rounds):
    script = f"a level main 12mA; wait 43ms; repeat {rounds}; {body}; end; a wait; a level main 5mA"
    assert_keeps_time(built, f'[chips.a]\npart = "{part}"', script, 0.01)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("camera flash 300mA 400ms; wait idle", "camera flash 300mA 40ms"),
        ("camera fade main 20mA rate 32ms", "camera ldo 1 2.8V; wait idle"),
        ("camera fade main 80% in 2s", "camera ldo 1 2.8V; wait idle"),
        ("camera write 1 1; camera write 0 0x20; camera write 0 0x3F", "wait idle"),
        ("camera ldo 1 2.8V", "wait idle"),
        ("camera spot 50mA continuous", "camera spot off"),
    ],
)
def test_a_loop_keeps_time_whatever_was_begun_before_it(built, before, after):
    loop = "repeat 30; lcd level main 1mA; wait 50ms; lcd level main 2mA; wait 50ms; end"
    script = f"{before}; {loop}; {after}; wait idle; lcd pump 1MHz"
    assert_keeps_time(built, camera("wired"), script, 0.012)
    if "write" not in before:  # in a raw fade no wait is cut short
        assert_keeps_time(built, camera("wired"), script, 0.07, 16_667)


@pytest.mark.parametrize(
    "loop",
    [
        "repeat 60; repeat 3; lcd level main 2mA; wait 9.3ms; end; wait 10ms; end",
        "repeat 60; repeat 2; lcd level main 2mA; wait 9.3ms; end; wait 10ms; end",
        "repeat 1000; wait 0.4ms; end",
    ],
)
def test_parts_of_a_millisecond_are_not_lost(built, loop):
    assert_keeps_time(built, LCD, f"lcd level main 1mA; {loop}; lcd pump 1MHz", 0.003)


@pytest.mark.parametrize(
    ("loop", "flashes"),
    [
        ("repeat 2; {}; end", 2),
        ("repeat 9; {}; end", 9),
        ("repeat 3; repeat 4; {}; end; end", 12),
        ("repeat for 7s; {}; end", 5),  # the rest makes a round 2 s long
        ("repeat 9; wait 3s; {}; end", 9),
    ],
)
def test_a_command_after_a_loop_can_cut_its_last_flash(built, loop, flashes):
    script = loop.format("camera flash 300mA 400ms") + "; wait 50ms; camera spot off"
    *_, played = built(camera("wired"), go=script).run("init", "poll 0 500")
    edges = [t for role, t, _ in played.pins if role == "flen"]
    lengths = [fall - rise for rise, fall in zip(edges[::2], edges[1::2], strict=False)]
    assert lengths == pytest.approx([0.4] * (flashes - 1) + [0.05], abs=0.002)


def test_no_poll_blocks_for_the_rest_before_a_loops_last_flash(built):
    firmware = built(camera("tied, with EN"), go="repeat 9; camera flash 300mA 40ms; end")
    *_, played = firmware.run("init", "poll 0 500")
    assert lit_ms(played) == pytest.approx([40] * 9, abs=1) and max(played.call) < 45_000


@pytest.mark.parametrize("poll_us", [500, 16_667])
@pytest.mark.parametrize(
    "flashes",
    ["{0}; wait 250ms; {0}", "{0}; {0}", "camera flashtest 300mA 50ms times 3; wait idle"],
)
def test_a_wait_beyond_the_rest_makes_up_what_flashes_lost_to_theirs(built, flashes, poll_us):
    script = f"repeat 30; {flashes.format('camera flash 300mA 50ms')}; wait 2s; end; lcd pump 1MHz"
    assert_keeps_time(built, camera("wired"), script, 0.005 + 3e-6 * poll_us, poll_us)


def test_flashes_with_no_time_to_spare_keep_the_waits_between_them(built):
    blink = "wait 100ms; lcd level main 5mA; wait 60ms; lcd level main 0mA"
    firmware = built(camera("wired"), go=f"repeat 40; camera flash 300mA 50ms; {blink}; end")
    *_, played = firmware.run("init", "poll 0 16667")
    edges = [t for chip, t, register, _ in played.writes if (chip, register) == ("lcd", 1)]
    assert edges[-1] - edges[-2] == pytest.approx(0.06, abs=0.02)


def test_the_last_fade_of_a_stopped_test_ends_on_time(built):
    test = "lcd fadetest main 15mA 20mA in 2500ms; wait 900ms; lcd stop; lcd wait"
    assert_keeps_time(built, LCD, f"repeat 4; {test}; end; lcd pump 1MHz", 0.01)


def test_a_loop_whose_rounds_end_in_a_flash_is_stored_once(generated):
    firmware = generated(camera("wired"), go="repeat 5000; wait 1s; camera flash 300mA 20ms; end")
    assert (firmware.folder / "leds.c").read_text().count("STEP(OP_FLASH, 0)") <= 3


def test_loops_with_fades_under_way_may_be_nested_deep(generated):
    body = "lcd fade main 20mA; wait 20ms; lcd fade main 1mA; wait 10ms;"
    assert "and a loop" in generated(LCD, go="repeat 5;" * 10 + body + "end;" * 10).header


def test_a_length_that_rests_on_rounds_with_work_under_way_is_given_as_an_estimate(generated):
    test, loop = "lcd fadetest main 1mA 9mA times 20", "repeat 9000; lcd pump 1MHz; wait 1ms; end"
    assert " in about " in generated(LCD, go=f"{test}; {loop}").header
    assert " in about " not in generated(LCD, go=f"{loop}; {test}").header
