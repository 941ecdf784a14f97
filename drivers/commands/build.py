"""Commands from values. The parser and the Python interface both make theirs here.

A whole number may also be given as it is typed, such as `1Fh`.
"""

from collections.abc import Sequence

from ...profiles.bench import ChipSetup
from ..errors import UsageError, quoted
from ..units import listed, volts
from . import arguments, kinds
from .kinds import Command
from .words import whole_number


def enable(chip: ChipSetup, outputs: Sequence[int | str]) -> kinds.Enable:
    word = str(outputs[0]).lower() if len(outputs) == 1 else ""
    if word in ("all", "none"):
        return kinds.Enable(chip.name, chip.wired_mask if word == "all" else 0)
    return kinds.Enable(chip.name, arguments.outputs(chip, outputs))


def banks(chip: ChipSetup, code: int | str) -> kinds.Banks:
    last = len(chip.profile.backlight.layouts) - 1
    return kinds.Banks(chip.name, whole_number(code, "layout code", 0, last))


def level(chip: ChipSetup, bank: str, ma: float) -> kinds.Level:
    return kinds.Level(chip.name, arguments.banks(chip, bank), arguments.current(chip, ma))


def fade(
    chip: ChipSetup, bank: str, ma: float, rate_ms: float | None, ms: float | None
) -> kinds.FadeTo:
    names, ma = arguments.banks(chip, bank), arguments.current(chip, ma)
    ms = arguments.fade_length(ms, rate_ms)
    return kinds.FadeTo(chip.name, names, ma, arguments.rate(chip, names, rate_ms), ms)


def fade_test(
    chip: ChipSetup,
    bank: str,
    from_ma: float,
    to_ma: float,
    rate_ms: float | None,
    ms: float | None,
    times: int | str | None,
) -> kinds.FadeTest:
    names, ms = arguments.banks(chip, bank), arguments.fade_length(ms, rate_ms)
    if len(names) != 1:
        raise UsageError("a fade test takes one bank", "Name one output.")
    return kinds.FadeTest(
        chip.name,
        names[0],
        arguments.current(chip, from_ma),
        arguments.current(chip, to_ma),
        arguments.rate(chip, names, rate_ms),
        None if times is None else arguments.count(times),
        ms,
    )


def ldo_names(chip: ChipSetup, word: str) -> list[str]:
    names = [word for ldo in chip.profile.ldos for word in (ldo.name[3:], ldo.name)]
    return ["LDO" + n.removeprefix("LDO") for n in arguments.named(chip, word, "LDO", names)]


def ldo(chip: ChipSetup, which: str, v: float) -> list[Command]:
    return [_ldo(chip, name, v) for name in ldo_names(chip, which)]


def _ldo(chip: ChipSetup, name: str, v: float) -> kinds.SetField:
    steps, allowed = chip.profile.ldos_by_name[name].volts, chip.allowed_volts(name)
    if v and v not in allowed:
        cause = "is above the bench's max_volts for" if v in steps else "is not a voltage of"
        remedy = f"Use {listed(allowed, 'V')}, or off." if allowed else "Only off is allowed."
        raise UsageError(f"{volts(v)} {cause} {name}", remedy)
    return kinds.SetField(chip.name, name, steps.index(v))


def gain(chip: ChipSetup, ua: float) -> kinds.SetGain:
    assert chip.profile.gain is not None
    ua, steps = round(ua, 6), chip.profile.gain.steps_ua
    if not int(steps[0]) <= ua <= steps[-1]:
        raise UsageError(f"{ua:g} µA is out of range", f"Use {steps[0]:g} to {steps[-1]:g} µA.")
    return kinds.SetGain(chip.name, ua)


def pump(chip: ChipSetup, khz: float) -> kinds.SetField:
    spec = chip.profile.pump
    assert spec is not None and spec.field is not None
    if khz not in spec.khz:
        raise UsageError(f"the pump cannot run at {khz:g} kHz", f"Use {listed(spec.khz, 'kHz')}.")
    return kinds.SetField(chip.name, spec.field, spec.khz.index(khz))


def flash(chip: ChipSetup, ma: float, ms: float) -> kinds.Fire:
    ma = arguments.flash_current(chip, ma, spot=False)
    return kinds.Fire(chip.name, ma, arguments.flash_length(chip, ms))


def flash_test(
    chip: ChipSetup, ma: float, ms: float, times: int | str, rest_ms: float | None
) -> kinds.FlashTest:
    pulse, count = flash(chip, ma, ms), arguments.count(times)
    least_s = round(pulse.ms * chip.flash_rest / 1000, 9)
    rest_s = least_s if rest_ms is None else arguments.duration_s(rest_ms)
    if rest_s < least_s:
        raise UsageError(
            f"a rest of {rest_s:g} s is below the bench's flash_rest", f"Use {least_s:g} s or more."
        )
    return kinds.FlashTest(chip.name, pulse.ma, pulse.ms, count, rest_s)


def spot(chip: ChipSetup, ma: float, *, continuous: bool = False) -> kinds.Spot:
    return kinds.Spot(chip.name, ma and arguments.flash_current(chip, ma, spot=True), continuous)


def write(chip: ChipSetup, register: int | str, value: int | str, *, force: bool) -> kinds.RawWrite:
    register = whole_number(register, "register", 0, chip.profile.highest[0])
    value = whole_number(value, "value", 0, chip.profile.highest[1])
    return kinds.RawWrite(chip.name, register, value, force)


def read(chip: ChipSetup, register: int | str) -> kinds.RawRead:
    last = max(chip.profile.reset_values)
    return kinds.RawRead(chip.name, whole_number(register, "register", 0, last))


def shutdown(chip: ChipSetup) -> kinds.Shutdown:
    if chip.profile.i2c and not chip.config.en:
        raise UsageError(
            f"{chip.name} cannot be shut down: its EN pin is not wired",
            "Declare en in the bench file, or use `reset`.",
        )
    return kinds.Shutdown(chip.name)


def expected_unit(chip: ChipSetup, output: str) -> str:
    names = arguments.named(chip, output, "output", chip.profile.output_names)
    units = {"V" if name in chip.profile.ldos_by_name else "mA" for name in names}
    if len(units) > 1:
        cause = f"{quoted(output)} is the label of both an LED and an LDO"
        raise UsageError(cause, f"Name one of: {', '.join(names)}.")
    return units.pop()


def expect(chip: ChipSetup, output: str, value: float) -> list[Command]:
    names = arguments.named(chip, output, "output", chip.profile.output_names)
    return [kinds.Expect(chip.name, name, value) for name in names]


def require_meter(chip: ChipSetup, *, simulated: bool) -> None:
    if not (chip.config.meter or simulated):
        remedy = f"Declare one under [chips.{chip.name}.meter] in the bench file."
        raise UsageError(f"{chip.name} has no meter", remedy)
