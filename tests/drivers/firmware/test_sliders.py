"""Calls of leds_fade_to that follow one another, as from a slider or a knob."""

import pytest

from standins import datasheet_chips as sheets
from standins.thorough import each_once
from standins.virtual_bench import VirtualBench


@pytest.mark.parametrize("part", ["sc620", "sc621a", "sc644", "sc662"])
def test_a_slider_moves_the_light_in_the_firmware_and_on_the_bench(built, part):
    body, bank = f'[chips.a]\npart = "{part}"', "1" if part == "sc620" else "main"
    calls = ["init", "set 0 1000"]
    for n in range(1, 121):
        calls += [f"fade_to 0 20000 {500 + n % 2}", f"until {30_000 + n * 16_000} 16000"]
    firmware, bench = built(body), VirtualBench(body)
    firmware.run(*calls)
    bench.must_run(f"a level {bank} 1mA")
    bench.must_run(f"repeat for 1.9s; a fade {bank} 20mA in 500ms curve even; wait 16ms; end")
    # Each call goes a thirtieth of the lightness that is left, which leaves 2% after 120.
    for model in (firmware.chips["a"].model, bench.bench.drivers["a"].port.model):
        assert 17 <= sheets.backlights_ma(part, model.registers)[1] <= 20.2


@pytest.mark.parametrize(
    ("part", "loop_ms"), each_once(["sc620", "sc621a", "sc644", "sc662"], [1, 16, 51, 100])
)
@pytest.mark.parametrize(("start_ma", "end_ma"), [(1, 15), (15, 0)])
def test_a_slider_that_is_held_still_arrives_on_time(built, part, loop_ms, start_ma, end_ma):
    once = ["poll_for 0 0", f"fade_to 0 {end_ma}000 600", f"sleep {loop_ms}000", "level 0"]
    calls = ["init", f"set 0 {start_ma}000", *once * (900 // loop_ms)]
    levels = built(f'[chips.a]\npart = "{part}"').run(*calls)[5::4]
    arrived = next(each for each in levels if abs(each.status - end_ma * 1000) <= end_ma * 20)
    assert 0.5 < arrived.ended < 0.65 + 3 * loop_ms / 1000
    assert levels[-1].status == pytest.approx(end_ma * 1000, rel=0.02)


@pytest.mark.parametrize("part", ["sc620", "sc644"])
def test_a_slider_that_moves_is_followed_by_a_slow_loop(built, part):
    calls = ["init", "set 0 15000"]
    for ua in [1000, 2000] * 10:
        calls += ["poll_for 0 0", f"fade_to 0 {ua} 300", "sleep 100000"]
    assert 1000 <= built(f'[chips.a]\npart = "{part}"').run(*calls, "level 0")[-1].status <= 2000


@pytest.mark.parametrize("part", ["sc620", "sc644"])
def test_a_noisy_slider_reaches_dark_while_sequences_come_and_go(built, part):
    calls = ["init", "set 0 15000"]
    for n in range(40):
        calls += [
            "poll_for 0 0",
            *["start 0"] * (n % 9 == 0),
            f"fade_to 0 {n % 2} 500",
            "sleep 16000",
        ]
    firmware = built(f'[chips.a]\npart = "{part}"', go="wait 20ms")
    firmware.run(*calls)
    assert not any(sheets.backlights_ma(part, firmware.chips["a"].model.registers).values())


@pytest.mark.parametrize("part", ["sc620", "sc621a", "sc644", "sc662"])
def test_a_dark_bank_stays_dark_on_its_way_from_too_dim_a_current_to_none(built, part):
    ua = 10 if part in ("sc620", "sc662") else 200  # under half of the dimmest step
    lead = ["init", "off", f"fade_to 0 {ua} 300", "poll_for 200000 1000", "fade_to 0 0 1000"]
    *_, level = built(f'[chips.a]\npart = "{part}"').run(*lead, "poll_for 50000 1000", "level 0")
    assert level.status == 0


@pytest.mark.parametrize("last_ua", [100, 2000])
def test_a_knob_that_creeps_up_from_dark_is_followed_to_its_last_call(built, last_ua):
    calls = ["init", "off"]
    for ua in range(0, last_ua + 1, 20):
        calls += ["poll_for 0 0", f"fade_to 0 {ua} 400", "sleep 2000"]
    *_, level = built('[chips.a]\npart = "sc620"').run(*calls, "poll_for 900000 1000", "level 0")
    assert level.status == pytest.approx(last_ua, abs=16)


@pytest.mark.parametrize("part", ["sc621a", "sc644", "sc662"])
@pytest.mark.parametrize(("start_ua", "edge_ua"), [(0, 12_500), (25_000, 2250)])
def test_a_knob_between_two_steps_arrives_on_time_in_a_fast_loop(built, part, start_ua, edge_ua):
    calls = ["init", f"set 0 {start_ua}"]
    for noise_ua in [20, -20] * 2500:
        calls += ["poll_for 0 0", f"fade_to 0 {edge_ua + noise_ua} 5000", "sleep 1000"]
    firmware = built(f'[chips.a]\npart = "{part}"')
    halfway, end = (firmware.run(*calls[:n], "level 0")[-1].status for n in (7502, None))
    assert abs(halfway - edge_ua) > 2000 and abs(end - edge_ua) <= 500
