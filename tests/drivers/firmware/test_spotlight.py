"""A spotlight lights whatever an earlier sequence or call left FLEN and the chip's timer as."""

import pytest

from standins.firmware_benches import WIRINGS, camera, lit_ms

SCRIPTS = {
    "on": "camera spot 50mA continuous",
    "bright": "camera spot 250mA continuous",
    "timed": "camera spot 100mA",
}
ON, BRIGHT, TIMED = (f"play {number}" for number in range(3))
TRIP = "sleep 2000000"  # the datasheet's timer takes 1.25 s at most


def is_lit(firmware, *calls):
    results = firmware.run("init", *calls)
    model = firmware.chips["camera"].model
    assert all(each.ok for each, call in zip(results[1:], calls, strict=True) if call != TRIP)
    return model.flash_since is not None and not model.tripped(results[-1].ended)


@pytest.mark.parametrize("wiring", WIRINGS)
def test_it_lights_after_any_other_source_and_after_the_timer_has_tripped(built, wiring):
    firmware = built(camera(wiring), **SCRIPTS)
    assert not is_lit(firmware, TIMED, TRIP)
    for before in [], [ON, "off"], [TIMED, TRIP], [ON, "write CHIP_CAMERA 2 18", TRIP]:
        for call in ON, BRIGHT, TIMED, "spot 100000":
            assert is_lit(firmware, *before, call), (before, call)


@pytest.mark.parametrize("wiring", WIRINGS)
def test_a_continuous_one_changes_its_current_with_no_dark_between(built, wiring):
    firmware = built(camera(wiring), **SCRIPTS)
    for changed in firmware.run("init", ON, BRIGHT, "spot 100000", ON)[2:]:
        assert len(changed.writes) == 1 and all(high for *_, high in changed.pins)


@pytest.mark.parametrize("play", ["play 0", "poll 0 500", "poll 0 16667"])
def test_it_keeps_its_length_after_flashes_that_waited_for_their_rests(built, play):
    spot = "camera spot 100mA; wait 200ms; camera spot off"
    firmware = built(camera("wired"), go=f"repeat 20; camera flash 300mA 20ms; end; {spot}")
    assert lit_ms(firmware.run("init", play)[-1])[-1] == pytest.approx(200, abs=18)
