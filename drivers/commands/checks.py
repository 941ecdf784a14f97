"""The commands that look at a chip: expectations, the meter, its status and its energy."""

from ...profiles.bench import ChipSetup
from ..errors import UsageError, quoted
from ..text.units import milliamps
from . import arguments
from .command import BenchVerb, ChipCommand, Command, Trait, bench_verb, plain_verb, verb
from .words import Words


class Expect(ChipCommand, frozen=True):
    traits = Trait.ON_CHIP | Trait.INSTANT
    outputs: tuple[str, ...]  # several if they share a label
    value: float

    @property
    def is_undoable(self) -> bool:
        return False


class MeterCommand(ChipCommand, frozen=True):
    """A command that needs the chip's meter, and takes time."""


class ExpectMeter(MeterCommand, frozen=True):
    traits = Trait.ON_CHIP
    limits_ma: tuple[float, float] | None = None  # or else the datasheet's

    @property
    def is_undoable(self) -> bool:
        return False


@verb("expect OUTPUT VALUE|meter [LOW HIGH]", "fail unless it is at this value")
def expect(words: Words, chip: ChipSetup) -> Command:
    output = words.take("the output")
    # A label may be `meter` too. It takes one value, where the meter takes none or two.
    if output.lower() == "meter" and not (chip.labelled(output) and words.values_left() == 1):
        return ExpectMeter(chip.name, _limits(words) if words else None)
    unit = expected_unit(chip, output)
    value = words.quantity_or_off("voltage" if unit == "V" else "current", unit)
    names = arguments.named(chip, output, "output", chip.profile.output_names)
    return Expect(chip.name, tuple(names), value)


class Measure(MeterCommand, frozen=True):
    traits = Trait.REPORTS


measure = plain_verb(Measure, "measure", "read the meter, beside what the datasheet allows")


class Verify(MeterCommand, frozen=True):
    traits = Trait.ON_CHIP
    must_pass: bool = True  # or else the command fails


verify = plain_verb(Verify, "verify", "check the board against the datasheet")


class ShowStatus(Command, frozen=True):
    traits = Trait.REPORTS | Trait.INSTANT
    chip: str | None = None


status = plain_verb(ShowStatus, "status", "log this chip's outputs")
bench_status = BenchVerb("status", "log every chip's outputs", lambda _: ShowStatus())


class ShowEnergy(Command, frozen=True):
    traits = Trait.REPORTS | Trait.INSTANT
    chip: str | None = None


class ResetEnergy(Command, frozen=True):
    traits = Trait.REPORTS | Trait.INSTANT
    chip: str | None = None


@verb("energy [reset]", "estimate this chip's average current")
def energy(words: Words, chip: ChipSetup) -> Command:
    return (ResetEnergy if words.flag("reset") else ShowEnergy)(chip.name)


@bench_verb("energy [reset]", "estimate the average current, charge and run time")
def bench_energy(words: Words) -> Command:
    return ResetEnergy() if words.flag("reset") else ShowEnergy()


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
