"""The words of flashes, the spotlight and arming as commands."""

from typing import cast

from ...profiles.bench import ChipSetup
from ..errors import UsageError
from ..text.units import duration, quantity
from . import arguments, kinds
from .kinds import Command, Pulse
from .options import ENDINGS, read_options, required_ending
from .words import Words

MAX_PULSES = 4  # so that a burst fits the smallest FTDI adapter's FIFO
MAX_ARMED_MS = 60_000


def flash(words: Words, chip: ChipSetup) -> Command:
    require_own_flen(chip, "`flash`")
    return kinds.Fire(chip.name, _pulses(words, chip))


def flash_test(words: Words, chip: ChipSetup) -> Command:
    require_own_flen(chip, "`flashtest`")
    pulses = _pulses(words, chip)
    options = read_options(words, "rest", *ENDINGS, bare_count=True)
    times, for_s = required_ending(words, options)
    least_s = round(sum(pulse.ms for pulse in pulses) * chip.flash_rest / 1000, 9)
    if (rest_s := cast(float, options.get("rest", least_s))) < least_s:
        raise UsageError(
            f"a rest of {quantity(rest_s, 's')} is below the bench's flash_rest",
            f"Use {quantity(least_s, 's')} or more.",
        )
    return kinds.FlashTest(chip.name, pulses, times, rest_s, for_s)


def spot(words: Words, chip: ChipSetup) -> Command:
    if words.flag("off"):
        return kinds.Spot(chip.name, 0.0)
    ma, continuous = words.quantity("current", "mA"), words.flag("continuous")
    if ma:
        require_own_flen(chip, "`spot`")
    return kinds.Spot(chip.name, ma and arguments.flash_current(chip, ma, spot=True), continuous)


def arm(words: Words, chip: ChipSetup) -> Command:
    if not chip.flen_is_external:
        raise UsageError(
            f"no camera drives {chip.name}'s FLEN, so there is nothing to arm",
            'Use `flash`, or give flen = "external" and strobe_ms in the bench file.',
        )
    ma = arguments.flash_current(chip, words.quantity("current", "mA"), spot=False)
    if not words.flag("for"):
        raise words.error("`for` and a time are missing")
    if not 1 <= (ms := words.quantity("time", "ms")) <= MAX_ARMED_MS:
        raise UsageError(f"{duration(ms)} is out of range", "Use 1 ms to 60 s.")
    return kinds.Arm(chip.name, ma, ms / 1000)


def require_own_flen(chip: ChipSetup, what: str) -> None:
    if chip.flen_is_external:
        raise UsageError(
            f"{what} is refused, because a camera drives {chip.name}'s FLEN",
            f"Select the current with `{chip.name} arm 300mA for 5s`, and let the camera fire it.",
        )


def _pulses(words: Words, chip: ChipSetup) -> tuple[Pulse, ...]:
    assert chip.profile.flash is not None
    pulses, most_ms = [_pulse(words, chip, 0.0)], chip.profile.flash.max_ms
    while words.flag("gap"):
        if len(pulses) == MAX_PULSES:
            raise UsageError(f"a burst has at most {MAX_PULSES} pulses", "Use fewer.")
        if (gap_ms := words.quantity("gap", "ms")) < 1:
            raise UsageError(f"a gap of {duration(gap_ms)} is too short", "Use 1 ms or more.")
        pulses.append(_pulse(words, chip, gap_ms))
    if (span_ms := round(sum(pulse.gap_ms + pulse.ms for pulse in pulses), 6)) > most_ms:
        cause = f"the burst lasts {duration(span_ms)} from first light to last"
        raise UsageError(cause, f"Keep it within {duration(most_ms)}, or use two flashes.")
    return tuple(pulses)


def _pulse(words: Words, chip: ChipSetup, gap_ms: float) -> Pulse:
    ma = arguments.flash_current(chip, words.quantity("current", "mA"), spot=False)
    return Pulse(ma, arguments.flash_length(chip, words.quantity("length", "ms")), gap_ms)
