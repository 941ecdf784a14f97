"""leds_flash, leds_spot, leds_rail, leds_level, leds_error, leds_flash_cut and owed writes."""

import pytest

from standins import datasheet_chips as sheets
from standins.firmware_benches import LCD, WIRINGS, camera, lit_ms

LIMIT, BUSY, BUS = 1, 2, 3
DONE, PLAYING, FAILED = range(3)
UNKNOWN = 2**32 - 1
MAIN = "BANK_CAMERA_MAIN"


def lit(firmware, chip="camera", part="sc621a"):
    currents = sheets.backlights_ma(part, firmware.chips[chip].model.registers)
    return max(currents.values(), default=0)


def selected(result):
    return [sheets.flash_ma(v) for chip, _, r, v in result.writes if (chip, r) == ("camera", 2)]


@pytest.mark.parametrize("wiring", WIRINGS)
def test_a_flash_has_its_current_and_length_and_then_its_rest(built, wiring):
    firmware, polls = built(camera(wiring)), "until {} 1000".format
    _, _, first, _, early, error, _, second = firmware.run(
        "init", polls(0), "flash 320000 120", polls(600_000), "flash 50000 1", "error",
        polls(640_000), "flash 400000 500",
    )  # fmt: skip
    assert first.ok and selected(first) == [300, 0] and lit_ms(first) == [pytest.approx(120)]
    assert not (early.ok or early.writes) and error.status == BUSY
    assert second.ok and selected(second) == [400, 0] and lit_ms(second) == [pytest.approx(450)]


def test_what_is_beyond_a_limit_sends_nothing_and_says_so(built):
    body = camera("tied") + "max_flash_ma = 300\nmax_ma = 10\nmax_volts = { LDO1 = 2.8 }"
    calls = ["flash 300001 10", "flash 300000 501", "flash 0 10", "flash 300000 0", "spot 250001"]
    calls += [f"rail RAIL_CAMERA_LDO1 {mv}" for mv in (2900, 2750)] + ["rail 2 0", "set 9 0"]
    calls += [f"set {MAIN} 10001", f"fade_to {MAIN} 10001 5", "colour 0 0", "pattern 0"]
    firmware = built(body)
    for call in calls:
        _, result, error = firmware.run("init", call, "error")
        assert not (result.ok or result.seconds) and error.status == LIMIT, call


@pytest.mark.parametrize("wiring", WIRINGS)
def test_a_spotlight_outlasts_the_chips_timer_until_it_is_ended(built, wiring):
    firmware = built(camera(wiring))
    assert firmware.run("init", "spot 100000", "until 5000000")[1].ok
    model = firmware.chips["camera"].model
    assert model.flash_since is not None and sheets.flash_ma(model.registers[2]) == 100
    assert firmware.run("init", "spot 100000", "spot 0")[2].ok
    assert firmware.chips["camera"].model.flash_since is None


def test_a_rail_goes_straight_to_its_voltage_and_leaves_the_other(built):
    calls = ["rail RAIL_CAMERA_LDO1 2800", "rail RAIL_CAMERA_LDO2 1500", "rail RAIL_CAMERA_LDO1 0"]
    _, *results = built(camera("tied")).run("init", *calls)
    assert [[w[2:] for w in r.writes] for r in results] == [[(3, 6)], [(3, 0x46)], [(3, 0x40)]]


@pytest.mark.parametrize("part", ["sc620", "sc621a", "sc644", "sc662"])
def test_the_level_is_what_the_chip_gives_also_in_its_own_fade(built, part):
    bank = "1" if part == "sc620" else "main"
    rate = "6ms" if part == "sc662" else "32ms"
    firmware = built(f'[chips.a]\npart = "{part}"', up=f"a fade {bank} 20mA rate {rate}")
    for t_us in (100_000, 333_000, 3_000_000):
        results = firmware.run("init", "set 0 1000", "start 0", f"until {t_us} 500", "level 0")
        chip = sheets.FadingChip(part)
        for _, t, register, value in (write for each in results for write in each.writes):
            chip.write(t * 1e6, register, value)
        earlier, now = (chip.sinks_ma(t_us + us)[1] * 1000 for us in (-8000, 2000))
        assert earlier - 1 <= results[-1].status <= now + 1 and now > 1000


def test_a_bank_with_no_wired_output_is_refused(built):
    firmware = built(LCD + "wired = [1, 2]")
    calls = ["set BANK_LCD_SUB 5000", "write 0 5 2", "fade_to BANK_LCD_THIRD 5000 10", "error"]
    _, sub, _, third, error = firmware.run("init", *calls)
    assert not (sub.ok or sub.writes or third.ok or third.writes) and error.status == LIMIT


@pytest.mark.parametrize("wiring", ["wired", "tied, with EN"])
@pytest.mark.parametrize("call", ["flash 400000 100", "play 0", "poll 0 1000"])
def test_a_timer_cuts_a_flash_whose_task_has_stalled(built, wiring, call):
    firmware = built(camera(wiring), snaps="camera flash 400mA 100ms gap 50ms 400mA 100ms")
    lead = ["init", "rail RAIL_CAMERA_LDO1 2800", "stall 4 900000", "cut 300000"]
    *_, cut, _, soon, _, later = firmware.run(
        *lead, call, "until 2800000 1000", "spot 50000", "until 3300000 1000", "spot 50000"
    )
    assert not cut.ok and lit_ms(cut) == [pytest.approx(300, abs=1)]
    assert later.ok and firmware.chips["camera"].model.registers[3] == 6
    assert soon.ended - soon.seconds > 2.9 or not soon.ok  # as after a flash of 500 ms


@pytest.mark.parametrize("wiring", ["wired", "tied, with EN"])
def test_a_cut_does_nothing_unless_a_flash_is_selected(built, wiring):
    calls = ["init", "flash 300000 10", "until 200000 1000", "spot 50000", "cut 5", "sleep 99"]
    *_, slept, after = built(camera(wiring)).run(*calls, f"set {MAIN} 5000")
    assert not slept.pins and after.ok and not after.pins


def test_there_is_no_cut_without_a_pin_for_it(generated):
    assert "void leds_flash_cut" not in generated(camera("tied")).header


def test_the_last_write_of_a_fade_is_owed_until_the_bus_is_back(built):
    firmware = built(camera("tied"))
    calls = ["init", f"set {MAIN} 9000", f"fade_to {MAIN} 0 200", "outage 150000 400000"]
    *_, failed, owed, _, done = firmware.run(
        *calls, "poll_for 300000 1000", "until 500000", "until 600000", "poll_for 0 0"
    )
    assert failed.status == FAILED and 10 < owed.status < 30  # it wakes to try again
    assert done.status == DONE and lit(firmware) == 0


@pytest.mark.parametrize("failing", range(5))
def test_true_means_that_the_chip_has_it_after_a_failed_resend(built, failing):
    firmware = built(camera("tied"))
    calls = ["init", f"set {MAIN} 9000", "rail RAIL_CAMERA_LDO1 2800", "reset 0 1"]
    *_, resent, _, again = firmware.run(
        *calls, f"fail {failing} 5", "resend 1", "fail 0 0", f"set {MAIN} 9000"
    )
    assert not resent.ok
    assert again.ok and lit(firmware) == 9 and firmware.chips["camera"].model.registers[3] == 6


def test_a_call_is_false_for_as_long_as_the_chip_does_not_answer(built):
    calls = [
        "init",
        "outage 0 9000000",
        f"set {MAIN} 9000",
        f"set {MAIN} 9000",
        "error",
        "set 0 1000",
    ]
    *_, first, second, error, other_chip = built(camera("tied")).run(*calls)
    assert not (first.ok or second.ok) and error.status == BUS and other_chip.ok


@pytest.mark.parametrize("wiring", WIRINGS)
def test_a_stalled_flash_rests_for_as_long_as_it_was_lit(built, wiring):
    lead = ["init", "until 200000 1000", "stall 5 800000", "flash 400000 100"]
    calls = ["until 4600000 1000", "spot 50000", "until 4800000 1000", "spot 50000"]
    *_, flash, _, early, _, later = built(camera(wiring)).run(*lead, *calls)
    assert lit_ms(flash) == [pytest.approx(900)] and not early.ok and later.ok


@pytest.mark.parametrize("play", [["play 0"], ["start 0", "until 2000000"], ["poll 0 500"]])
def test_waiting_for_the_rest_takes_nothing_from_the_light_after_it(built, play):
    firmware = built(camera("wired"), go="camera spot 100mA; wait 200ms; camera spot off")
    played = firmware.run("init", "flash 400000 100", *play)[-1]
    assert lit_ms(played) == [pytest.approx(200, abs=2)]


def test_a_call_lights_the_channel_that_a_colours_pattern_leaves_dark(built):
    body = '[chips.p]\npart = "sc620"\nrgb.st.outputs = [6, 7, 8]'
    firmware = built(body, glow="p breathe st 0xFF0000 0x0000FF every 2s")
    assert firmware.run("init", "pattern 0", "set BANK_P_LED7 2000")[-1].ok
    currents = sheets.backlights_ma("sc620", firmware.chips["p"].model.registers)
    assert currents[7] == pytest.approx(2, abs=0.25)


def test_resend_ends_a_spotlight_though_a_write_is_owed(built):
    firmware = built(camera("wired"))
    calls = ["init", "spot 100000", "fail 0 1", "rail RAIL_CAMERA_LDO1 2800", "resend 1"]
    assert firmware.run(*calls)[-1].ok and firmware.chips["camera"].model.flash_since is None


def test_a_flash_that_the_bus_lengthened_is_a_failure(built):
    calls = ["init", "outage 50000 600000", "flash 400000 100", "error"]
    *_, flash, error = built(camera("tied")).run(*calls)
    assert lit_ms(flash)[0] > 600 and not flash.ok and error.status == BUS


def test_off_still_darkens_a_chip_that_init_failed_to_reset(built):
    firmware = built(camera("wired"))
    assert not firmware.run("init", f"set {MAIN} 5000", "fail 0 1", "init", "off")[-1].ok
    assert lit(firmware) == 0


def test_a_chip_that_was_never_found_keeps_no_processor_awake(built):
    calls = ["fail 0 2", "init", "flash_off", "until 200000 1000", "idle"]
    assert built(camera("tied, with EN")).run(*calls)[-1].status == -1  # LEDS_FOREVER


@pytest.mark.parametrize("wiring", WIRINGS)
@pytest.mark.parametrize("failures", [1, 4])
def test_a_failed_write_at_a_stalled_flashs_end_takes_nothing_from_its_rest(
    built, wiring, failures
):
    lead = ["init", "until 200000 1000", "stall 5 100000", f"fail 1 {failures}", "flash 400000 100"]
    firmware = built(camera(wiring))
    flash = firmware.run(*lead)[-1]
    (length_ms,) = lit_ms(flash)
    almost_us = round(flash.ended * 1e6 + 4000 * length_ms) - 5000
    assert length_ms > 199
    assert not firmware.run(*lead, f"until {almost_us} 1000", "spot 50000")[-1].ok


def test_no_poll_adds_to_a_rest_that_a_blocking_sequence_has_waited_out(built):
    firmware = built(camera("wired"), go="camera flash 400mA 200ms")
    _, played, _, flash = firmware.run("init", "play 0", "poll_for 0 0", "flash 400000 100")
    assert played.seconds >= 1 and flash.ok


def test_the_level_is_unknown_before_init_and_while_a_write_is_owed(built):
    level = f"level {MAIN}"
    calls = [level, "init", f"set {MAIN} 10000", level, "outage 0 50000", f"set {MAIN} 0", level]
    results = built(camera("wired")).run(*calls, "until 200000 1000", level)
    assert [results[n].status % 2**32 for n in (0, 3, 6, 8)] == [UNKNOWN, 10000, UNKNOWN, 0]
