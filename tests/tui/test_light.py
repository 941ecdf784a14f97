"""The lamps and the trace."""

import asyncio
import re

import pytest

from ledbench.tui.views.lamps import brightness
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
    right = lines[top].index("╮")
    return [line[9:right] for line in lines[top + 1 : -3]]


@pytest.mark.parametrize("fade", ["sc662 fade main 25mA rate 6ms", "sc662 fade main 25mA in 2s"])
def test_the_trace_fills_what_was_and_dots_the_rest_of_a_fade(stage, fade):
    *lanes, writes, _ = trace(stage().screen(f">wait 10s; {fade}; wait 400ms"))
    now = max(row.rfind(block) for row in lanes for block in "▁▂▃▄▅▆▇█")
    assert 0 < writes.index("▲") < now < min(row.index("∙") for row in lanes if "∙" in row)
    assert lanes[0].strip(" ∙") == "" and "∙" in lanes[0]  # 25 mA is still to come


def test_the_trace_stands_still_when_the_chip_does(stage):
    steps = ">sc662 fade main 25mA; wait idle; wait 1s"
    assert trace(stage().screen(steps)) == trace(stage().screen(steps, ">wait 1h"))


def test_the_trace_keeps_a_flash_that_is_shorter_than_a_column(stage):
    text = stage().screen("2", ">wait 1s; sc621a flash 400mA 1ms; wait 1s")
    assert "400 mA" in text.splitlines()[-3] and any("▆" in row for row in trace(text))


@pytest.mark.parametrize(
    ("count", "size"),
    [(1, (80, 24)), (1, (60, 32)), (1, (120, 24)), (2, (120, 40)), (9, (200, 55))],
)
def test_the_trace_is_there_whenever_there_is_room(stage, bench_file, count, size):
    bench = stage(bench_file("".join(f'[chips.c{n}]\npart = "sc662"\n' for n in range(count))))
    text = bench.screen(size=size)
    assert "trace · c0" in text and "wire" in text and f"{count} c{count - 1}" in text


def test_the_top_line_gives_the_average_and_the_run_time(stage, bench_file):
    bench = stage(
        bench_file('[power]\nbattery_mah = 900\nsupply_v = 4.2\n[chips.c]\npart = "sc662"')
    )
    top = bench.screen(">c level main 25mA; wait 1min; c off; wait 1min").splitlines()[0]
    assert "LEDs ~0 mA  average input ~75.8 mA  battery lasts ~12 h" in top
