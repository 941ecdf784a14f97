"""A generated driver ends and rests its flash whatever the bus and the caller do."""

import pytest

from standins.firmware_benches import WIRINGS, camera, lit_ms

SNAP = "camera flash 400mA 450ms"
STROBE = "camera flashtest 400mA 100ms times 5"
PLAYING, FAILED = 1, 2


def flash_writes(*results):
    return [(t, v) for r in results for chip, t, n, v in r.writes if (chip, n) == ("camera", 2)]


def lit_times(firmware, results):
    if firmware.config.chips["camera"].flen:
        return [t for r in results for role, t, high in r.pins if role == "flen" and high]
    return [t for t, value in flash_writes(*results) if value != 0x10]


@pytest.mark.parametrize("outage_ms", [3, 40, 900])
def test_with_no_pin_the_write_is_tried_until_the_bus_is_back(built, outage_ms):
    firmware = built(camera("tied"), snap=SNAP)
    result = firmware.run("init", f"outage 450000 {outage_ms * 1000}", "play 0")[2]
    (length,) = lit_ms(result)
    assert 0 < length - 449.7 - outage_ms < (1.5 if outage_ms < 50 else 6) and not result.ok
    assert result.ended - flash_writes(result)[-1][0] >= 4 * min(length, 1250) / 1000


@pytest.mark.parametrize("later", ["write 0 1 5", "start 0", "poll_for 0 1", "flash_off", "init"])
def test_it_gives_up_only_after_the_chips_timer_and_then_tries_at_every_call(built, later):
    firmware = built(camera("tied"), torch="camera spot 50mA continuous")
    *_, failed, _, again = firmware.run(
        "init", "play 0", "outage 0 9000000", "flash_off", "outage 0 0", later
    )
    assert not failed.ok and 1.25 < failed.seconds < 1.5
    assert again.writes[0][::2] + again.writes[0][3:] == ("camera", 2, 0x10)


@pytest.mark.parametrize("script", [SNAP, SNAP + "; wait 440ms; camera level main 5mA"])
def test_en_is_used_at_the_first_failure(built, script):
    firmware = built(camera("tied, with EN"), snap=script)
    result = firmware.run("init", "failures 25000", "outage 100000 9000000", "play 0")[3]
    assert not result.ok and lit_ms(result)[0] < 476 and len(result.refused) == 1


def test_the_rails_are_back_before_a_write_succeeds_after_en_ended_a_flash(built):
    firmware = built(camera("tied, with EN"), up="camera ldo 1 2.8V", snap=SNAP)
    *_, cut, write = firmware.run("init", "play 0", "fail 1 1", "play 1", "write 1 1 3")
    assert ("en", False) in [pin[::2] for pin in cut.pins] and not cut.ok and write.ok
    assert firmware.chips["camera"].model.registers == {0: 0, 1: 3, 2: 0x10, 3: 6}


@pytest.mark.parametrize("call", ["play 2", "flash_off", "write 1 2 16"])
def test_a_failure_long_after_a_flash_leaves_the_rails_alone(built, call):
    scripts = {"up": "camera ldo 1 2.8V", "snap": SNAP, "dim": "camera level main 5mA"}
    firmware = built(camera("tied, with EN"), **scripts)
    result = firmware.run("init", "play 0", "play 1", "fail 0 99", call)[-1]
    assert not (result.ok or result.pins) and firmware.chips["camera"].model.registers[3] == 6


@pytest.mark.parametrize("wiring", WIRINGS)
@pytest.mark.parametrize("between", ["init", "flash_off"])
@pytest.mark.parametrize("again", [["start 0", "poll_for 1900000 1000"], ["play 0"]])
def test_no_call_shortens_the_rest(built, wiring, between, again):
    firmware = built(camera(wiring), snap=SNAP + "; " + SNAP)
    results = firmware.run("init", "start 0", "poll_for 0 1", between, *again)
    first, second, *_ = lit_times(firmware, results)
    assert 5 * 0.45 <= second - first < 5 * 0.45 + 0.15


def test_time_that_the_polls_clock_shows_counts_towards_the_rest(built):
    firmware = built(camera("wired"), snap=SNAP)
    idle = ["poll_for 0 1", "init", "poll_for 0 1", "sleep 3000000", "poll_for 0 1"]
    result = firmware.run("init", "start 0", *idle, "play 0")[-1]
    assert result.pins[0][1] - (result.ended - result.seconds) < 0.001


def test_a_raw_flash_waits_for_a_sequences_rest(built):
    firmware = built(camera("tied"), snap=SNAP)
    results = firmware.run("init", "start 0", "poll_for 0 1", "write 1 2 23")
    first, second = lit_times(firmware, results)
    assert results[-1].ok and second - first >= 5 * 0.45


@pytest.mark.parametrize("wiring", WIRINGS)
def test_flash_off_ends_a_strobe_and_no_other_sequence(built, wiring):
    firmware = built(camera(wiring), strobe=STROBE, fade="lcd fade main 20mA in 2s")
    for sequence, status in ((0, FAILED), (1, PLAYING)):
        commands = ["init", f"start {sequence}", "poll_for 200000 1000", "flash_off"]
        *_, off, after = firmware.run(*commands, "poll_for 900000 1000")
        assert off.ok and after.status == status and not lit_times(firmware, [after])


@pytest.mark.parametrize("wiring", WIRINGS)
@pytest.mark.parametrize("ma", [100, 400])
def test_a_flash_after_another_sequences_torch_begins_from_dark(built, wiring, ma):
    firmware = built(camera(wiring), snap=f"camera flash {ma}mA 450ms", torch="camera spot 50mA")
    *_, torch, _, snap = firmware.run("init", "play 1", "sleep 400000", "play 0")
    snap.pins[:0], snap.writes[:0] = torch.pins, torch.writes
    assert lit_ms(snap) == pytest.approx([400, 450], abs=2)


def test_a_raw_flash_whose_write_failed_is_ended_in_case_it_landed(built):
    firmware = built(camera("tied"))
    result = firmware.run("init", "failures 300 1", "fail 0 1", "write 1 2 23")[-1]
    assert not result.ok and [value for _, value in flash_writes(result)] == [0x17, 0x10]


def test_flen_that_a_spotlight_left_high_lights_no_flash_that_was_planned_dark(built):
    scripts = {"dark": "camera spot off; camera write 2 0x13", "torch": "camera spot 50mA"}
    firmware = built(camera("wired"), **scripts)
    assert firmware.run("init", "play 1", "play 0")[-1].ok
    assert firmware.chips["camera"].model.flash_since is None
