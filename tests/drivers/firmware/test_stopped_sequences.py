"""What a generated driver leaves lit when a call or a failing bus meets a playing sequence."""

import pytest

from standins import datasheet_chips as sheets
from standins.firmware_benches import camera, lit_ms

CAMERA = '[chips.camera]\npart = "sc621a"\nflen = "AD6"'
LIMIT, BUSY = 1, 2  # LEDS_ERROR_LIMIT and LEDS_ERROR_BUSY
LATER_FLASH = "wait 3s; camera flash 200mA 20ms"


def light_of(firmware, name, part):
    return sheets.backlights_ma(part, firmware.chips[name].model.registers)


@pytest.mark.parametrize(("part", "bank"), [("sc662", "main"), ("sc620", "1")])
@pytest.mark.parametrize("upset", ["flash_off", "outage 0 40000"])
def test_a_sequence_that_is_stopped_leaves_no_blink_and_no_fade_to_dark_lit(
    built, part, bank, upset
):
    body = f'[chips.a]\npart = "{part}"\n{CAMERA}'
    script = (
        f"a blink {bank} 10mA 800ms every 1s times 5; camera level main 5mA; "
        "camera fade main off in 500ms curve even; wait 200ms; camera ldo 1 2.8V; "
        "wait 1s; camera flash 200mA 20ms; wait idle"
    )
    firmware = built(body, go=script)
    levels = [f"level BANK_A_{bank.upper()}", "level BANK_CAMERA_MAIN"]
    calls = ["init", "start 0", "poll_for 190000 1000", *levels, upset]
    results = firmware.run(*calls, "until 3000000 1000")
    assert all(each.status for each in results[3:5])
    assert not any(high for each in results[5:] for _, _, high in each.pins)
    for name, each in ("a", part), ("camera", "sc621a"):
        assert not any(light_of(firmware, name, each).values())


def test_a_blink_that_still_waits_for_the_chips_own_fade_goes_dark_too(built):
    lights = "a fade main 20mA rate 32ms; wait 100ms; a blink main 5mA 100ms every 500ms"
    firmware = built(f'[chips.a]\npart = "sc644"\n{CAMERA}', go=f"{lights}; {LATER_FLASH}")
    firmware.run("init", "start 0", "poll_for 300000 1000", "flash_off", "until 3000000 1000")
    assert not any(light_of(firmware, "a", "sc644").values())


def test_a_colour_under_a_gain_is_held_as_it_was(built):
    body = f'[chips.a]\npart = "sc620"\nrgb.status.outputs = [6, 7, 8]\n{CAMERA}'
    firmware = built(body, go=f"a pattern status #FFA000 2s #A0FF80 2s; {LATER_FLASH}")
    levels = [f"level BANK_A_{n}" for n in (6, 7, 8)]
    calls = ["init", "start 0", "poll_for 1261000 1000", *levels, "flash_off"]
    results = [each.status for each in firmware.run(*calls, "until 3000000 1000", *levels)]
    assert all(results[3:6]) and results[-3:] == results[3:6]


def test_flash_off_stops_a_loop_that_would_light_the_spotlight_again(built):
    body = "camera spot 100mA continuous; wait 200ms; camera spot off; wait 200ms"
    firmware = built(camera("wired"), go=f"repeat 20; {body}; end")
    for ms in (100, 900, 1100):
        calls = ["init", "start 0", f"poll_for {ms}000 1000", "flash_off", "until 4000000 1000"]
        assert not firmware.run(*calls)[-1].pins


def test_flash_off_leaves_alone_a_loop_with_no_flash_to_come(built):
    body = "lcd level main 5mA; wait 100ms; lcd level main 1mA; wait 100ms"
    script = f"camera flash 300mA 20ms; wait 200ms; repeat 9; {body}; end; lcd level main 9mA"
    firmware = built(camera("wired"), go=script)
    firmware.run("init", "start 0", "poll_for 300000 1000", "flash_off", "until 4000000 1000")
    assert light_of(firmware, "lcd", "sc662")[1] == 9


@pytest.mark.parametrize("writes", range(1, 6))
def test_no_call_comes_between_the_selecting_of_a_flash_and_its_light(built, writes):
    lead = "".join(f"lcd write 2 {n + 1}; " for n in range(writes))
    firmware = built(camera("wired"), go=f"{lead}camera flash 300mA 20ms; wait 1s")
    calls = ["init", "start 0", *["poll_for 0 16000", "resend CHIP_CAMERA"] * 4]
    results = firmware.run(*calls)
    (lit,) = (n for n, each in enumerate(results) if any(high for _, _, high in each.pins))
    selected = [value for chip, _, r, value in results[lit].writes if (chip, r) == ("camera", 2)]
    assert selected[0] != 0x10 and lit_ms(results[lit]) == pytest.approx([20], abs=1)


@pytest.mark.parametrize("writes", range(3))
@pytest.mark.parametrize("light", ["level status white", "blink status white 1s every 2s"])
def test_a_colour_is_never_left_half_set(built, light, writes):
    body = f'[chips.a]\npart = "sc662"\nbanks = 3\nrgb.status.outputs = [1, 3, 4]\n{CAMERA}'
    lead = "".join(f"a write 2 {n + 1}; " for n in range(writes))
    firmware = built(body, go=f"{lead}a {light}; {LATER_FLASH}")
    firmware.run("init", "start 0", "poll_for 0 16000")
    assert light_of(firmware, "a", "sc662") == {1: 25, 3: 25, 4: 25}


@pytest.mark.parametrize("good_writes", range(6))
def test_a_sequence_fails_with_any_write_of_a_fade_that_it_is_late_for(built, good_writes):
    script = "wait 1ms; a fade 1 9mA in 5ms; wait idle"
    calls = ["init", "start 0", "poll_for 0 40000", f"fail {good_writes} 99"]
    *_, played = built('[chips.a]\npart = "sc620"', go=script).run(*calls, "poll_for 900000 9000")
    assert played.status == (2 if played.refused else 0)


@pytest.mark.parametrize(("call", "ma"), [("fade_to 4 0 300", 0), ("set 4 1000", 1)])
def test_a_sequences_gain_never_rescales_what_a_call_has_asked_for(built, call, ma):
    firmware = built('[chips.a]\npart = "sc620"', go="wait 50ms; a gain 500uA; wait 50ms; a off")
    lead = ["init", "set 4 5000", "start 0", "poll_for 0 0", call]
    *_, failures, error = firmware.run(*lead, "loop_for 1000000 1000", "error")
    assert light_of(firmware, "a", "sc620").get(5, 0) == pytest.approx(ma, rel=0.02)
    assert (failures.status, error.status) == (1, BUSY)


def test_a_sequence_that_flash_off_fails_has_an_error(built):
    calls = ["init", "start 0", "flash_off", "loop_for 9000 1000", "error"]
    *_, failures, error = built(CAMERA, go=LATER_FLASH).run(*calls)
    assert (failures.status, error.status) == (1, BUSY)


def test_a_pattern_is_refused_in_a_layout_that_gives_its_bank_no_led(built):
    firmware = built('[chips.a]\npart = "sc662"', go="a banks 2; a breathe sub 5% 80% every 1s")
    _, refused, busy, _, started = firmware.run(
        "init", "pattern 0", "busy BANK_A_SUB", "write CHIP_A 5 2", "pattern 0"
    )
    assert not (refused.ok or refused.writes or busy.ok) and started.ok


def test_a_bank_with_no_led_refuses_the_fade_that_a_failed_sequence_left_on_it(built):
    body = f'{CAMERA}\n[chips.b]\npart = "sc662"'
    firmware = built(body, go=f"b fade sub 10mA in 2s curve even; {LATER_FLASH}")
    lead = ["init", "start 0", "poll_for 5000 1000", "flash_off", "busy BANK_B_SUB"]
    *_, busy, refused, error = firmware.run(*lead, "fade_to BANK_B_SUB 10000 2000", "error")
    assert busy.ok and not refused.ok and error.status == LIMIT


def test_a_pattern_that_is_refused_for_one_bank_starts_on_none(built):
    script = "a banks 2; a breathe main 5% 80% every 2s; a blink sub 5mA 100ms every 1s"
    _, refused, polled = built('[chips.a]\npart = "sc662"', go=script).run(
        "init", "pattern 0", "poll_for 900000 1000"
    )
    assert not (refused.ok or refused.writes or polled.writes)
