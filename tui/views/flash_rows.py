"""The flash output's rows: the pulse and the safety timer."""

from ...drivers.chips.snapshot import ChipSnapshot
from ...drivers.text.units import milliamps
from ..state.choices import Choices
from ..state.keymap import Keymap
from .text import ALARM, BADGE, DIM, HOT, PICKED, PLAIN, STRONG, Row, bar


def pulse_row(
    chip: ChipSnapshot, now: float, width: int, choices: Choices | None, keys: Keymap
) -> Row:
    model, pulse = chip.model, chip.activity.pulse
    flash, ma = model.profile.flash, model.flash_ma()
    if armed := chip.activity.armed:
        return _countdown(armed, now, width, "ARMED", milliamps(ma) if ma else "unknown")
    if pulse and chip.activity.burst:
        return _countdown(pulse, now, width, "BURST", burst_words(chip, now))
    if ma is None and model.flen:
        return [("?" * width, DIM), ("  unknown", ALARM)]
    if ma and model.flen and not model.tripped(now):
        if not pulse:
            kind = "FLASH" if flash and model.field(flash.mode) else "SPOT"
            return [*bar(1, width, HOT), (f"  {milliamps(ma)} ", STRONG), (f" {kind} ", BADGE)]
        left_s = max(0.0, pulse[1] - now)
        return [
            *bar(left_s / (pulse[1] - pulse[0]), width, HOT),
            (f"  {milliamps(ma)} ", STRONG),
            (" FLASH ", BADGE),
            (f" {left_s:.2f} s left", PLAIN),
        ]
    empty = bar(0, width, HOT)
    if choices and now < choices.armed_until:
        shot = f"{choices.flash_ma:g} mA {choices.flash_ms:g} ms"
        how = f" {shot}: {keys.shown('fire')} fires"
        return [*empty, ("  ", PLAIN), (" ARMED ", BADGE), (how, PICKED)]
    if ma:
        reason = "the timer tripped" if model.flen else f"set to {milliamps(ma)}, but FLEN is low"
        return [*empty, (f"  dark: {reason}", PLAIN)]
    if (rest_s := chip.activity.rest_until - now) > 0:
        return [*empty, (f"  the LED rests for {rest_s:.1f} s more", PLAIN)]
    if chip.setup.flen_is_external and choices and choices.flash_ma:
        return [*empty, (f"  not armed · next camera flash: {choices.flash_ma:g} mA", DIM)]
    if not choices:
        return [*empty, ("  off", DIM)]
    if not choices.flash_ma:
        return [*empty, ("  dark: the bench file allows no flash", DIM)]
    return [
        *empty,
        (f"  off · next flash: {choices.flash_ma:g} mA for {choices.flash_ms:g} ms", DIM),
        (choices.burst_words, DIM),
    ]


def burst_words(chip: ChipSnapshot, now: float) -> str:
    """Which pulse of a burst is lit, going by its plan, since a busy bench may report late."""
    spans = chip.activity.burst
    number = max(1, sum(start <= now for start, _, _ in spans))
    _, end, ma = spans[number - 1]
    in_gap = now >= end and number < len(spans)
    return f"{number}/{len(spans)} {'gap' if in_gap else milliamps(ma)}"


def _countdown(span: tuple[float, float], now: float, width: int, badge: str, words: str) -> Row:
    left_s = max(0.0, span[1] - now)
    return [
        *bar(left_s / (span[1] - span[0]), width, HOT),
        ("  ", PLAIN),
        (f" {badge} ", BADGE),
        (f" {words}", STRONG),
        (f", {left_s:.1f} s left", PLAIN),
    ]


def timer_row(chip: ChipSnapshot, now: float, width: int, keys: Keymap | None) -> Row:
    model, flash = chip.model, chip.setup.profile.flash
    assert flash is not None
    least, typical, most = flash.timer_s
    empty, on = bar(0, width, HOT), model.field(flash.timer)
    if model.tripped(now):
        unsure = model.timer_since is not None and now - model.timer_since < most
        remedy = f": {keys.shown('rearm')} rearms" if keys else ""
        return [*empty, (f"  ~{'probably ' if unsure else ''}TRIPPED{remedy}", ALARM)]
    if model.timer_since is not None:
        run_s = max(0.0, now - model.timer_since)
        window = f" ({max(0, least - run_s):.2f} to {most - run_s:.2f} s)"
        countdown = f"  ~{typical - run_s:.2f} s to cut-off"
        return [*bar(1 - run_s / typical, width, ALARM), (countdown, PLAIN), (window, DIM)]
    if on is None:
        return [("?" * width, DIM), ("  unknown", ALARM)]
    if not on:
        return [*empty, ("  OFF: the chip will not end a flash", ALARM)]
    return [*empty, (f"  on: ends a flash after {least:g} to {most:g} s", DIM)]
