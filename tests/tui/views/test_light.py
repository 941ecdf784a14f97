"""The lamps and the trace."""

import asyncio
import re

import pytest

from ledbench.tui.views.lamps import brightness, lamps_of
from ledbench.tui.widgets.chip_pane import ChipPane


def test_brightness_is_perceptual_and_no_current_looks_like_none():
    # CIE 1976: a luminance of 18.4% has a lightness of 50.
    assert [brightness(ma, 25) for ma in (0, 0.184 * 25, 25)] == [0, 0.5, 1]
    assert 0 < brightness(0.03125, 25) < brightness(0.5, 25) < brightness(1, 25)


def lamp_colours(bench, pane, *steps):
    async def look():
        async with bench.app.run_test(size=(120, 40)) as pilot:
            await bench.play(pilot, *steps)
            strip = bench.app.query(ChipPane)[pane].render_line(1)
            return [sum(s.style.color.get_truecolor()) for s in strip if "█" in s.text]

    return asyncio.run(look())


def test_lamps_are_brighter_with_their_current(stage):
    levels = "; ".join(f"sc620 level {n} {ma}mA" for n, ma in enumerate([25, 10, 3, 0.5], 1))
    colours = lamp_colours(stage(), 3, f">{levels}")
    assert colours[:5] == sorted(set(colours[:5]), reverse=True)


def test_the_shortest_flash_is_seen_and_then_goes(stage):
    dark, just_after, later = (
        lamp_colours(stage(), 1, f">{commands}")[-1]
        for commands in (
            "wait 1s",
            "sc621a flash 400mA 1ms; wait 100ms",
            "sc621a flash 400mA 1ms; wait 1s",
        )
    )
    assert just_after == 3 * 255 and later == dark < 255


def test_without_colour_lamps_differ_by_their_shade(stage, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    levels = "; ".join(f"sc620 level {n} {ma}mA" for n, ma in enumerate([25, 10, 2, 0.5], 1))
    assert re.search("████ +▓▓▓▓ +▒▒▒▒ +░░░░ +╭──╮", stage().screen(f">{levels}"))


def trace(text):
    """Its rows, right of the axis."""
    lines = text.splitlines()
    top = next(n for n, line in enumerate(lines) if "trace" in line)
    bottom = next(n for n, line in enumerate(lines) if n > top and line[8] == "└")
    return [line[9 : lines[top].index("╮")] for line in lines[top + 1 : bottom + 1]]


@pytest.mark.parametrize("fade", ["sc662 fade main 25mA rate 6ms", "sc662 fade main 25mA in 2s"])
def test_the_trace_fills_what_was_and_dots_the_rest_of_a_fade(stage, fade):
    *lanes, writes, _ = trace(stage().screen(f">wait 10s; {fade}; wait 400ms"))
    now = max(row.rfind(block) for row in lanes for block in "▁▂▃▄▅▆▇█")
    assert 0 < writes.index("▲") < now < min(row.index("∙") for row in lanes if "∙" in row)
    assert lanes[0].strip(" ∙") == "" and "∙" in lanes[0]  # 25 mA is still to come


def test_the_trace_stands_still_when_the_chip_does(stage):
    steps = ">sc662 fade main 25mA; wait idle; wait 1s"
    assert trace(stage().screen(steps)) == trace(stage().screen(steps, ">wait 50s"))


def test_the_trace_keeps_a_flash_that_is_shorter_than_a_column(stage):
    text = stage().screen("2", ">wait 1s; sc621a flash 400mA 1ms; wait 1s")
    assert "0 to 400 mA · ░ went up and down" in text
    assert [row.count("░") for row in trace(text)[:5]] == [0, 1, 1, 1, 1]


@pytest.mark.parametrize("size", [(80, 24), (120, 40)])
@pytest.mark.parametrize(("lit", "gap"), [(20, 30), (1, 1), (100, 80)])
def test_a_burst_of_three_is_three_pulses(stage, lit, gap, size):
    burst = f" gap {gap}ms ".join([f"400mA {lit}ms"] * 3)
    *_, flash, _, _ = trace(
        stage().screen("2", f">wait 1s; sc621a flash {burst}; wait 5s", size=size)
    )
    assert len(re.findall("█+", flash)) == 3


def test_a_blink_that_is_faster_than_a_column_does_not_look_steady(stage):
    *lanes, _, _ = trace(stage().screen(">sc662 blink main 100% 5ms every 20ms; wait 1s"))
    assert all("░" * 15 in row and "█" not in row[3:19] for row in lanes)


def test_the_trace_draws_what_a_stalled_chip_took_and_the_belief_beside_it(stage):
    steps = ">sc662 level main 3mA; wait 1s; sim stall sc662 8; sc662 level main 20mA; wait 1s"
    top, *between, bottom, _, _ = trace(stage().screen(steps))
    assert set(top) == {" ", "-"} and not "".join(between).strip()
    assert re.match("_?▅+▂", bottom) and top.index("-") == bottom.index("▂")


def test_past_a_minute_the_axis_has_the_time_of_day(stage):
    bench = stage()
    bench.state.feed.clock.marks = [(0.0, "2026-03-01T03:11:00.250+01:00")]
    *_, writes, axis = trace(bench.screen(">wait 66.8s; sc662 level main 5mA"))
    assert abs(axis.index("┬03:12:07─") + 2 - writes.index("▲")) <= 1


@pytest.mark.parametrize(
    ("count", "size"),
    [(1, (80, 24)), (1, (60, 32)), (1, (120, 24)), (2, (120, 40)), (9, (200, 55))],
)
def test_the_trace_is_there_whenever_there_is_room(stage, bench_file, count, size):
    bench = stage(bench_file("".join(f'[chips.c{n}]\npart = "sc662"\n' for n in range(count))))
    text = bench.screen(size=size)
    assert "trace · c0" in text and "─ log " in text and f"{count} c{count - 1}" in text


def test_the_top_line_gives_the_average_and_the_run_time(stage, bench_file):
    bench = stage(
        bench_file('[power]\nbattery_mah = 900\nsupply_v = 4.2\n[chips.c]\npart = "sc662"')
    )
    top = bench.screen(">c level main 25mA; wait 1min; c off; wait 1min").splitlines()[0]
    assert "LEDs ~0 mA  average input ~75.8 mA  battery lasts ~12 h" in top


def test_a_groups_lamp_shows_the_mix_and_its_outputs_their_own_colours(stage):
    bench = stage()
    assert "status magenta" in bench.screen(">sc620 level status magenta")
    lamps = lamps_of(bench.state.snapshot.chips[3], bench.state.now)
    assert lamps[0].colour is None
    assert [lamp.colour for lamp in lamps[5:]] == [
        (255, 0, 0),
        (0, 255, 0),
        (0, 0, 255),
        (255, 0, 255),
    ]


@pytest.mark.parametrize("chip", ["sc662", "sc621a", "sc644"])
def test_a_blinks_dark_phase_is_not_called_off(stage, chip):
    text = stage().screen(f">{chip} blink main 50% 100ms every 1s times 9; wait 2500ms")
    assert re.search("main +▁+ +0 mA +blink 1 s, cycle 3 of 9", text)


def test_a_blink_that_is_shorter_than_a_frame_is_seen_and_then_goes(stage):
    bench, seen = stage(), []
    for step in (">sc662 blink main 100% 10ms every 1s; wait 1100ms", ">wait 100ms"):
        bench.press(step)
        seen.append(lamps_of(bench.state.chip, bench.state.now)[0].brightness)
    assert seen == [1, 0]


def test_a_chips_line_gives_its_pattern_and_its_groups_colour(stage):
    text = stage().screen(">sc620 blink status orange 1s every 2s; wait 500ms", size=(80, 24))
    assert "status blink 2 s, cycle 1 · status ● orange" in text


def test_a_curved_fade_gives_its_time_left(stage):
    assert "~3.0 s left" in stage().screen(">sc662 fade main 100% in 4s; wait 1s")


def test_a_fading_bank_takes_a_line_from_the_power_estimates(stage):
    text = stage().screen(">sc620 fade all 12mA in 2s; wait 400ms")
    assert "LED1-8 fading, ~1.6 s left" in text and "le…" not in text


def test_the_trace_dots_only_the_blinks_that_are_to_come(stage):
    steps = ">wait 10s; sc662 blink main 100% 100ms every 500ms times 3; wait 250ms"
    top, *_ = trace(stage().screen(steps))
    assert len(re.findall("∙+", top)) == 2


def test_a_pattern_has_its_trace_on_a_small_screen(stage):
    text = stage().screen(">sc662 blink main 100% 1ms every 2ms; wait 10ms", size=(80, 24))
    assert "trace · sc662" in text and "∙∙∙∙∙" in text and "t stop main" in text
