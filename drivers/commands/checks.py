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
    """A command that takes time, since it waits for the chip's meter or for the user's eye."""

    @property
    def needs_meter(self) -> bool:
        return True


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
    by_eye: bool = False

    @property
    def needs_meter(self) -> bool:
        return not self.by_eye


@verb("verify [by-eye]", "check the board, with a meter or by eye")
def verify(words: Words, chip: ChipSetup) -> Command:
    return Verify(chip.name, by_eye=words.flag("by-eye"))


class NoMeterToVerify(UsageError):
    """`verify` was given to a chip with no meter. `offer` is the command that needs none."""

    def __init__(self, chip: str) -> None:
        self.offer = f"{chip} verify by-eye"
        super().__init__(f"{chip} has no meter", f"{_declare_meter(chip)} Or use `{self.offer}`.")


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


def require_meter(chip: ChipSetup, command: Command | None = None, *, simulated: bool) -> None:
    if chip.config.meter or simulated:
        return
    if isinstance(command, Verify):
        raise NoMeterToVerify(chip.name)
    raise UsageError(f"{chip.name} has no meter", _declare_meter(chip.name))


def _declare_meter(chip: str) -> str:
    return f"Declare one under [chips.{chip}.meter] in the bench file."


def _limits(words: Words) -> tuple[float, float]:
    least, most = words.quantity("lower limit", "mA"), words.quantity("upper limit", "mA")
    if least >= most:
        raise UsageError(
            f"{milliamps(least)} is not below {milliamps(most)}", "Give the lower limit first."
        )
    return least, most
