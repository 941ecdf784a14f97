"""Tests, bursts, arming and loops, as the app shows and stops them."""

from pathlib import Path

import pytest

from ledbench.drivers.errors import UsageError
from ledbench.tui.views.text import ALARM
from standins.terminal import eventually

THREE = "; ".join(f"sc620 fadetest {n} 1mA 9mA in 500ms for 2h" for n in (1, 2, 3))
CAMERA = """format = 1
backend = "sim"
[chips.cam]
part = "sc621a"
flen = "external"
strobe_ms = 100
max_flash_ma = 400
"""


@pytest.fixture
def camera(stage):
    Path("cam.toml").write_text(CAMERA)
    return stage("cam.toml")


@pytest.mark.parametrize("size", [(80, 24), (120, 40)])
def test_several_tests_show_and_t_stops_only_the_row_s(stage, size):
    bench = stage()
    text = bench.screen(f">{THREE}; wait 2200ms", "4 down", size=size)
    assert [test.count for test in bench.state.chip.activity.tests.values()] == [2, 2, 2]
    assert "test LED2: 2×, no problems, ~2.0 h left" in text and text.count(" 2×") >= 3
    bench.press("t")
    assert list(bench.state.chip.activity.tests) == ["1", "3"]
    bench.press("t")
    assert bench.router.mode.text.startswith("sc620 fadetest 2 ")


def test_a_chip_with_no_pane_sums_up_its_tests(stage):
    text = stage().screen(f">{THREE}; wait 2200ms", size=(80, 24))
    assert "3 tests: 6×, no problems, ~2.0 h left" in text


def test_a_metered_test_gives_its_range(stage):
    meter = '[chips.cam.meter]\nkind = "ina226"\nshunt_ohms = 0.1\n'
    Path("meter.toml").write_text(CAMERA + meter)
    bench = stage("meter.toml")
    text = bench.screen(">cam fadetest main 1mA 9mA times 50; wait 3s", size=(80, 24))
    test = bench.state.chip.activity.tests["main"]
    assert f"{test.count}/50, no problems" in text and test.most_ma > 30
    assert f"left, {test.least_ma:.1f}-{test.most_ma:.1f} mA" in text


def test_a_failed_verdict_stays_until_its_bank_is_used(stage):
    bench = stage()
    bench.press(">sim open sc620 LED1; sc620 fadetest 1 1mA 9mA in 100ms times 2; wait 1s", "")
    assert bench.state.message[1] == ALARM and "FAILED" in bench.state.message[0]
    text = bench.screen("x", ">sc620 level 2 1mA; sc620 status; wait 1h", size=(80, 24))
    assert "! test FAILED on LED1: 2 done" in text
    bench.press(">sc620 level 1 1mA")
    assert not bench.state.present.findings["sc620"].verdicts


def test_a_gap_reads_as_part_of_its_burst(stage):
    bench = stage()
    text = bench.screen("2", ">sc621a flash 300mA 30ms gap 200ms 400mA 100ms; wait 100ms")
    (row,) = [line for line in text.splitlines() if " BURST " in line]
    assert "gap" in row and "resting" not in text and bench.outputs("sc621a")["FL"] == 0


@pytest.mark.parametrize("keys", ["a", "g", "s", "down t", "down enter"])
def test_with_a_camera_the_flash_keys_offer_arm(camera, keys):
    camera.press(keys)
    assert camera.router.mode.text == "cam arm 300mA for 5s" and not camera.state.sent


def test_an_armed_chip_says_what_is_not_known(camera):
    text = camera.screen("down a enter", ">wait 1s", size=(80, 24))
    assert camera.state.chip.activity.armed
    assert "ARMED  300 mA, 4.0 s left" in text and "cannot see the light" in text
    assert not any(words in text.splitlines()[-1] for words in ("spot", "test", "arm flash"))


def test_a_burst_of_keys_never_arms(camera):
    camera.state.in_burst = True
    with pytest.raises(UsageError, match="one burst"):
        camera.state.submit("repeat 2; arm 300mA for 1s; end")


def test_x_ends_a_typed_loop_and_keep_has_it_whole(stage):
    bench = stage()
    loop = bench.state.submit("repeat 1000000000; level main 1mA; wait 1s; end", typed=True)
    eventually(lambda: len(bench.writes("sc662")) > 20)
    bench.press("x")
    assert loop.result(30).failure.code == "cancelled" and not bench.outputs("sc662")["BL1"]
    bench.state.submit("keep k.txt").result(30)
    assert "repeat 1000000000\n  sc662 level main 1mA\n" in Path("k.txt").read_text()


def test_keep_gives_an_arming_its_time_and_its_rest(camera):
    for text in ("arm 300mA for 200ms", "arm 400mA for 1s", "keep k.txt"):
        camera.state.submit(text).result(30)
        camera.press(">wait 20s")
    assert Path("k.txt").read_text() == "cam arm 300mA for 200ms\nwait 1.1s\ncam arm 400mA for 1s\n"
