"""Each chip verb's words as its command, checked against the chip's ranges."""

from pathlib import Path

from ...profiles.bench import ChipSetup
from ..chips.model import flash_setting
from ..errors import UsageError, quoted
from ..files.paths import user_path
from ..text.units import kilohertz, listed, milliamps, quantity, volts
from . import arguments, kinds
from .flashes import require_own_flen
from .kinds import Command
from .words import Words


def enable(words: Words, chip: ChipSetup) -> Command:
    outputs = f"{words.take('the list of outputs')} {words.rest()}".rstrip()
    mask = {"all": chip.wired_mask, "none": 0}.get(outputs.lower())
    return kinds.Enable(chip.name, arguments.outputs(chip, outputs) if mask is None else mask)


def banks(words: Words, chip: ChipSetup) -> Command:
    last = len(chip.profile.backlight.layouts) - 1
    return kinds.Banks(chip.name, words.integer("layout code", 0, last))


def ldo(words: Words, chip: ChipSetup) -> list[Command]:
    known = {
        w: name for name in chip.profile.ldos_by_name for w in (arguments.ldo_word(name), name)
    }
    names = arguments.named(chip, words.take("the LDO"), "LDO", known)
    v = _or_off(words, "voltage", "V")
    return [_ldo(chip, known[name], v) for name in names]


def _ldo(chip: ChipSetup, name: str, v: float) -> kinds.SetField:
    steps, allowed = chip.profile.ldos_by_name[name].volts, chip.allowed_volts(name)
    if v and v not in allowed:
        cause = "is above the bench's max_volts for" if v in steps else "is not a voltage of"
        remedy = f"Use {listed(allowed, 'V')}, or off." if allowed else "Only off is allowed."
        raise UsageError(f"{volts(v)} {cause} {name}", remedy)
    return kinds.SetField(chip.name, name, steps.index(v))


def gain(words: Words, chip: ChipSetup) -> Command:
    assert chip.profile.gain is not None
    ua, steps = round(words.quantity("step", "mA") * 1000, 6), chip.profile.gain.steps_ua
    if not int(steps[0]) <= ua <= steps[-1]:
        raise UsageError(
            f"{quantity(ua, 'µA')} is out of range", f"Use {steps[0]:g} to {steps[-1]:g} µA."
        )
    return kinds.SetGain(chip.name, ua)


def pump(words: Words, chip: ChipSetup) -> Command:
    spec, khz = chip.profile.pump, words.quantity("frequency", "kHz")
    assert spec is not None and spec.field is not None
    if khz not in spec.khz:
        raise UsageError(
            f"the pump cannot run at {kilohertz(khz)}", f"Use {listed(spec.khz, 'kHz')}."
        )
    return kinds.SetField(chip.name, spec.field, spec.khz.index(khz))


def write(words: Words, chip: ChipSetup) -> Command:
    register = words.integer("register", 0, chip.profile.highest[0])
    value = words.integer("value", 0, chip.profile.highest[1])
    if register == chip.profile.flash_register and flash_setting(chip.profile, value).ma:
        require_own_flen(chip, "a raw write of a flash current")
    return kinds.RawWrite(chip.name, register, value, words.flag("force"))


def read(words: Words, chip: ChipSetup) -> Command:
    return kinds.RawRead(chip.name, words.integer("register", 0, max(chip.profile.reset_values)))


def shutdown(_words: Words, chip: ChipSetup) -> Command:
    if chip.profile.i2c and not chip.config.en:
        raise UsageError(
            f"{chip.name} cannot be shut down: its EN pin is not wired",
            "Declare en in the bench file, or use `reset`.",
        )
    return kinds.Shutdown(chip.name)


def expect(words: Words, chip: ChipSetup) -> list[Command]:
    output = words.take("the output")
    # A label may be `meter` too. It takes one value, where the meter takes none or two.
    if output.lower() == "meter" and not (chip.labelled(output) and words.values_left() == 1):
        return [kinds.ExpectMeter(chip.name, _limits(words) if words else None)]
    unit = expected_unit(chip, output)
    value = _or_off(words, "voltage" if unit == "V" else "current", unit)
    names = arguments.named(chip, output, "output", chip.profile.output_names)
    return [kinds.Expect(chip.name, name, value) for name in names]


def save(words: Words, chip: ChipSetup) -> Command:
    return kinds.Save(chip.name, path(words), words.flag("force"))


def load(words: Words, chip: ChipSetup) -> Command:
    return kinds.Load(chip.name, path(words))


def diff(words: Words, chip: ChipSetup) -> Command:
    return kinds.Diff(chip.name, path(words))


def energy(words: Words, chip: ChipSetup | None = None) -> Command:
    return (kinds.ResetEnergy if words.flag("reset") else kinds.ShowEnergy)(chip and chip.name)


def expected_unit(chip: ChipSetup, output: str) -> str:
    names = arguments.named(chip, output, "output", chip.profile.output_names)
    units = {"V" if name in chip.profile.ldos_by_name else "mA" for name in names}
    if len(units) > 1:
        cause = f"{quoted(output)} is the label of both an LED and an LDO"
        raise UsageError(cause, f"Name one of: {', '.join(names)}.")
    return units.pop()


def require_meter(chip: ChipSetup, *, simulated: bool) -> None:
    if not (chip.config.meter or simulated):
        remedy = f"Declare one under [chips.{chip.name}.meter] in the bench file."
        raise UsageError(f"{chip.name} has no meter", remedy)


def _limits(words: Words) -> tuple[float, float]:
    least, most = words.quantity("lower limit", "mA"), words.quantity("upper limit", "mA")
    if least >= most:
        raise UsageError(
            f"{milliamps(least)} is not below {milliamps(most)}", "Give the lower limit first."
        )
    return least, most


def _or_off(words: Words, what: str, unit: str) -> float:
    return 0.0 if words.flag("off") else words.quantity(what, unit)


def path(words: Words) -> Path:
    return user_path(words.take("the file"))
