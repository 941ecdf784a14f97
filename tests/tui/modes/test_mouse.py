import asyncio

import pytest
from textual import events


@pytest.fixture
def mouse(stage, text_of):
    """Plays steps, of which a tuple is a mouse event on the first place that shows a text."""
    bench = stage()

    async def play(steps, size):
        async with bench.app.run_test(size=size) as pilot:
            await bench.play(pilot)
            for step in steps:
                if isinstance(step, tuple):
                    lines = text_of(bench.app).splitlines()
                    y = next(n for n, line in enumerate(lines) if step[1] in line)
                    x = lines[y].index(step[1])
                    bench.app.post_message(step[0](None, x, y, 0, 0, 1, False, False, False))
                    await pilot.pause()
                await bench.play(pilot, *[step] * isinstance(step, str))
            return text_of(bench.app)

    bench.mouse = lambda *steps, size=(120, 40): asyncio.run(play(steps, size))
    return bench


def click(text):
    return events.MouseDown, text


@pytest.mark.parametrize(
    ("size", "text", "chip", "item"),
    [
        ((120, 40), "3 sc644", 2, ("bank", "main")),
        ((120, 40), "LDO3", 2, ("ldo", "LDO3")),
        ((120, 40), "○LED7", 3, ("bank", "7")),
        ((120, 40), "○ FL", 1, ("flash", "FL")),
        ((200, 55), "third", 0, ("bank", "third")),
        ((80, 24), "4 sc620", 3, ("bank", "1")),
    ],
)
def test_a_click_chooses_a_pane_and_a_row_and_sends_nothing(mouse, size, text, chip, item):
    mouse.mouse(click(text), click(text), size=size)
    assert (mouse.state.chosen, mouse.state.choices(mouse.state.chip).item) == (chip, item)
    assert mouse.state.sent == 0


def test_a_click_on_a_lamp_chooses_its_output(mouse):
    mouse.mouse(click("BL3"), "space")
    assert mouse.writes("sc662") == [(0, 0x04)]


def test_a_click_chooses_a_log_row_and_the_wheel_scrolls(mouse):
    steps = ">sc620 fade 1 25mA; wait idle", "l z l", *[(events.MouseScrollUp, "S E0 A")] * 2
    text = mouse.mouse(*steps, click("LED1 21 mA"), "enter")
    assert "PAUSED" in text and "01h ← 2Ah   S E0" in text


def test_in_a_dialog_a_click_only_chooses(mouse):
    text = mouse.mouse("b", click("└ sub ─┘"), click("└ sub ─┘"), click("values as read"))
    assert "enter send layout 3" in text and (mouse.state.sent, mouse.state.chosen) == (0, 0)


def test_a_click_disarms_the_flash(mouse):
    mouse.mouse("2 a", click("timer"), "g")
    assert mouse.writes("sc621a") == []


def test_a_click_on_the_tuning_page_only_chooses_a_setting(mouse):
    assert "▸curve" in mouse.mouse("m", click("curve "))
    assert sum(event.kind == "pattern" for event in mouse.events) == 1
