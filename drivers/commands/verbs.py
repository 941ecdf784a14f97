"""Every verb: how it is written, what it does, and how its words become a command."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...profiles.bench import ChipSetup
from ...profiles.chip import Profile
from ..errors import UsageError, quoted, suggest
from ..text import user_path
from . import arguments, build, kinds
from .kinds import Command
from .words import Words


@dataclass(frozen=True)
class Verb:
    """One command for a chip: its usage, its parser and the parts that have it."""

    usage: str
    summary: str
    parse: Callable[[Words, ChipSetup], Command | list[Command]]  # a shared label gives several
    needs: Callable[[Profile], object] = lambda _: True

    @property
    def name(self) -> str:
        return self.usage.split()[0]


def _plain(kind: Callable[[str], Command]) -> Callable[[Words, ChipSetup], Command]:
    return lambda _, chip: kind(chip.name)


def _bank(words: Words, chip: ChipSetup) -> str:
    word = words.take("the bank")
    arguments.banks(chip, word)  # so that the first wrong word is the one reported
    return word


def _or_off(words: Words, what: str = "current", unit: str = "mA") -> float:
    return 0.0 if words.flag("off") else words.quantity(what, unit)


def _pace(words: Words) -> tuple[float | None, float | None]:
    """The rate and the length. Both are taken, in either order, so that the error can say why."""
    ms = words.quantity("length", "ms") if words.flag("in") else None
    rate_ms = words.quantity("rate", "ms") if words.flag("rate") else None
    return rate_ms, words.quantity("length", "ms") if ms is None and words.flag("in") else ms


def _pulse(words: Words) -> tuple[float, float]:
    return words.quantity("current", "mA"), words.quantity("length", "ms")


def _path(words: Words) -> Path:
    return user_path(words.take("the file"))


def _enable(words: Words, chip: ChipSetup) -> Command:
    return build.enable(chip, [f"{words.take('the list of outputs')} {words.rest()}".rstrip()])


def _banks(words: Words, chip: ChipSetup) -> Command:
    return build.banks(chip, words.take("the layout code"))


def _level(words: Words, chip: ChipSetup) -> Command:
    return build.level(chip, _bank(words, chip), _or_off(words))


def _fade(words: Words, chip: ChipSetup) -> Command:
    return build.fade(chip, _bank(words, chip), _or_off(words), *_pace(words))


def _fade_test(words: Words, chip: ChipSetup) -> Command:
    fades = _bank(words, chip), _or_off(words), _or_off(words), *_pace(words)
    return build.fade_test(chip, *fades, words.take("the count") if words.flag("times") else None)


def _ldo(words: Words, chip: ChipSetup) -> list[Command]:
    build.ldo_names(chip, which := words.take("the LDO"))
    return build.ldo(chip, which, _or_off(words, "voltage", "V"))


def _gain(words: Words, chip: ChipSetup) -> Command:
    return build.gain(chip, words.quantity("step", "mA") * 1000)


def _pump(words: Words, chip: ChipSetup) -> Command:
    return build.pump(chip, words.quantity("frequency", "kHz"))


def _flash(words: Words, chip: ChipSetup) -> Command:
    return build.flash(chip, *_pulse(words))


def _flash_test(words: Words, chip: ChipSetup) -> Command:
    ma, ms = _pulse(words)
    words.flag("times")
    times = words.take("the count")
    rest_ms = words.quantity("time", "ms") if words.flag("rest") else None
    return build.flash_test(chip, ma, ms, times, rest_ms)


def _spot(words: Words, chip: ChipSetup) -> Command:
    if words.flag("off"):
        return build.spot(chip, 0.0)
    return build.spot(chip, words.quantity("current", "mA"), continuous=words.flag("continuous"))


def _write(words: Words, chip: ChipSetup) -> Command:
    register, value = words.take("the register"), words.take("the value")
    return build.write(chip, register, value, force=words.flag("force"))


def _read(words: Words, chip: ChipSetup) -> Command:
    return build.read(chip, words.take("the register"))


def _expect(words: Words, chip: ChipSetup) -> list[Command]:
    unit = build.expected_unit(chip, output := words.take("the output"))
    return build.expect(chip, output, _or_off(words, "voltage" if unit == "V" else "current", unit))


def _save(words: Words, chip: ChipSetup) -> Command:
    return kinds.Save(chip.name, _path(words), words.flag("force"))


def _load(words: Words, chip: ChipSetup) -> Command:
    return kinds.Load(chip.name, _path(words))


def _diff(words: Words, chip: ChipSetup) -> Command:
    return kinds.Diff(chip.name, _path(words))


def energy(words: Words, chip: ChipSetup | None = None) -> Command:
    return (kinds.ResetEnergy if words.flag("reset") else kinds.ShowEnergy)(chip and chip.name)


def _has_flash(profile: Profile) -> object:
    return profile.flash


CHIP_VERBS: Sequence[Verb] = (
    Verb("level BANK CURRENT", "set a current at once", _level),
    Verb("fade BANK CURRENT [in|rate TIME]", "fade to a current", _fade),
    Verb("enable 1-4,6|all|none", "turn exactly these outputs on", _enable),
    Verb("banks CODE", "choose a bank layout", _banks, lambda p: p.backlight.layout),
    Verb("ldo N VOLTS|off", "set an LDO", _ldo, lambda p: p.ldos),
    Verb("gain CURRENT", "set the step that all outputs share", _gain, lambda p: p.gain),
    Verb("pump 250kHz|1MHz", "set the pump frequency", _pump, lambda p: p.pump and p.pump.field),
    Verb("flash CURRENT TIME", "fire one timed pulse", _flash, _has_flash),
    Verb("spot CURRENT|off [continuous]", "light the spotlight", _spot, _has_flash),
    Verb("rearm", "clear a tripped safety timer", lambda _, c: kinds.Spot(c.name, 0.0), _has_flash),
    Verb(
        "fadetest BANK FROM TO [in|rate TIME] [times N]",
        "fade up and down, again and again",
        _fade_test,
    ),
    Verb("flashtest CURRENT TIME times N [rest TIME]", "fire N pulses", _flash_test, _has_flash),
    Verb("stop", "end a fade test, a flash test or verify", _plain(kinds.Stop)),
    Verb("write REGISTER VALUE [force]", "write a register, within the limits", _write),
    Verb("read REGISTER", "read a register", _read, lambda p: p.i2c),
    Verb("reset", "go back to the power-on state", _plain(kinds.Reset)),
    Verb("shutdown", "shut the chip down by its line or EN", lambda _, chip: build.shutdown(chip)),
    Verb("resend", "write every known register again", _plain(kinds.Resend)),
    Verb("identify", "blink BL1 dimly", _plain(kinds.Identify), lambda p: p.sempulse),
    Verb(
        "confirm",
        "confirm the part of a chip that only answers",
        _plain(kinds.Confirm),
        lambda p: p.i2c,
    ),
    Verb("expect OUTPUT VALUE", "fail unless an output is at this value", _expect),
    Verb("measure", "read the meter, beside what the datasheet allows", _plain(kinds.Measure)),
    Verb("verify", "check the board against the datasheet", _plain(kinds.Verify)),
    Verb("save FILE [force]", "save the registers to a file", _save),
    Verb("load FILE", "load a saved state or an i2cdump", _load),
    Verb("diff FILE", "compare with a saved state", _diff),
    Verb("status", "log this chip's outputs", _plain(kinds.ShowStatus)),
    Verb("energy [reset]", "estimate this chip's average current", energy),
    Verb("off", "darken this chip's LEDs", _plain(kinds.Off)),
)

BENCH_VERBS = {
    "off": "cancel all pending work and darken every LED",
    "status": "log every chip's outputs",
    "energy [reset]": "estimate the average current, charge and run time",
    "wait TIME|idle": "wait for a time, or until no fade or flash runs",
    "detect": "look for I2C chips again",
    "say TEXT": "show a caption on the screen",
}

SIM_VERBS = {
    "vin VOLTS": "set the supply voltage",
    "heat CHIP DEGREES": "hold the junction at a temperature",
    "open CHIP OUTPUT|all": "break an LED's wire",
    "short CHIP": "short the pump's output",
    "stall CHIP PULSES": "stall the next pulse train",
    "nack CHIP": "make a chip stop answering",
    "part CHIP [PART]": "fit the other SemPulse part in its place",
    "gain CHIP PERCENT [OUTPUT]": "give every current, or one, an error",
    "seed NUMBER": "give the simulated meters other noise",
    "unplug": "take the adapter away",
    "clear": "remove every fault",
}


def verbs_for(profile: Profile) -> dict[str, Verb]:
    return {verb.name: verb for verb in CHIP_VERBS if verb.needs(profile)}


def find_verb(chip: ChipSetup, name: str) -> Verb:
    verbs = verbs_for(chip.profile)
    if name == "read" and chip.profile.sempulse:
        remedy = f"`{chip.name} status` shows what was sent."
        raise UsageError(f"{chip.name} cannot be read: SemPulse is write-only", remedy)
    if name not in verbs:
        cause = f"the {chip.profile.part.upper()} has no command {quoted(name)}"
        raise UsageError(cause, suggest(name, verbs))
    return verbs[name]
