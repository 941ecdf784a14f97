"""Every verb: how it is written, what it does, and which parts have it."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from ...profiles.bench import ChipSetup
from ...profiles.chip import Profile
from ..errors import UsageError, quoted, suggest
from . import build, flashes, kinds, lights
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


def _has_flash(profile: Profile) -> object:
    return profile.flash


CHIP_VERBS: Sequence[Verb] = (
    Verb("level BANK LEVEL", "set a current, a lightness or a colour at once", lights.level),
    Verb("fade BANK LEVEL [in|rate TIME] [curve NAME]", "fade to a level", lights.fade),
    Verb("breathe BANK LOW HIGH every TIME [times N|for TIME]", "swell and sink", lights.breathe),
    Verb("blink BANK LEVEL TIME every TIME [times N|for TIME]", "blink", lights.blink),
    Verb(
        "pattern BANK LEVEL TIME LEVEL TIME ... [curve NAME] [times N|for TIME]",
        "go from each level to the next, round and round",
        lights.pattern,
    ),
    Verb("enable 1-4,6|all|none", "turn exactly these outputs on", build.enable),
    Verb("banks CODE", "choose a bank layout", build.banks, lambda p: p.backlight.layout),
    Verb("ldo N VOLTS|off", "set an LDO", build.ldo, lambda p: p.ldos),
    Verb("gain CURRENT", "set the step that all outputs share", build.gain, lambda p: p.gain),
    Verb(
        "pump 250kHz|1MHz", "set the pump frequency", build.pump, lambda p: p.pump and p.pump.field
    ),
    Verb(
        "flash CURRENT TIME [gap TIME CURRENT TIME ...]",
        "fire a pulse or a burst",
        flashes.flash,
        _has_flash,
    ),
    Verb("spot CURRENT|off [continuous]", "light the spotlight", flashes.spot, _has_flash),
    Verb("arm CURRENT for TIME", "select a current for a camera to fire", flashes.arm, _has_flash),
    Verb("rearm", "clear a tripped safety timer", lambda _, c: kinds.Spot(c.name, 0.0), _has_flash),
    Verb(
        "fadetest BANK FROM TO [in|rate TIME] [times N|for TIME]",
        "fade up and down, again and again",
        lights.fade_test,
    ),
    Verb(
        "flashtest CURRENT TIME times N|for TIME [rest TIME]",
        "fire again and again",
        flashes.flash_test,
        _has_flash,
    ),
    Verb("stop [BANK]", "end patterns, tests, arming or verify", lights.stop),
    Verb("wait [BANK]", "wait until this chip or bank is idle", lights.wait),
    Verb("write REGISTER VALUE [force]", "write a register, within the limits", build.write),
    Verb("read REGISTER", "read a register", build.read, lambda p: p.i2c),
    Verb("reset", "go back to the power-on state", _plain(kinds.Reset)),
    Verb("shutdown", "shut the chip down by its line or EN", build.shutdown),
    Verb("resend", "write every known register again", _plain(kinds.Resend)),
    Verb("identify", "blink BL1 dimly", _plain(kinds.Identify), lambda p: p.sempulse),
    Verb(
        "confirm",
        "confirm the part of a chip that only answers",
        _plain(kinds.Confirm),
        lambda p: p.i2c,
    ),
    Verb("expect OUTPUT VALUE|meter [LOW HIGH]", "fail unless it is at this value", build.expect),
    Verb("measure", "read the meter, beside what the datasheet allows", _plain(kinds.Measure)),
    Verb("verify", "check the board against the datasheet", _plain(kinds.Verify)),
    Verb("save FILE [force]", "save the registers to a file", build.save),
    Verb("load FILE", "load a saved state or an i2cdump", build.load),
    Verb("diff FILE", "compare with a saved state", build.diff),
    Verb("status", "log this chip's outputs", _plain(kinds.ShowStatus)),
    Verb("energy [reset]", "estimate this chip's average current", build.energy),
    Verb("off", "darken this chip's LEDs", _plain(kinds.Off)),
)

BENCH_VERBS = {
    "off": "cancel all pending work and darken every LED",
    "status": "log every chip's outputs",
    "energy [reset]": "estimate the average current, charge and run time",
    "wait TIME|idle": "wait for a time, or until no fade or flash runs",
    "repeat N|for TIME": "repeat the commands up to `end`",
    "end": "close a `repeat`",
    "play FILE": "run a script",
    "keep FILE [force]": "export your design: the commands since the last keep, as a script",
    "detect": "look for I2C chips again",
    "say TEXT": "show a caption on the screen",
}

_USAGES = [usage.split() for usage in (*(verb.usage for verb in CHIP_VERBS), *BENCH_VERBS)]
FILE_VERBS = {usage[0] for usage in _USAGES if "FILE" in usage}
LEVEL_VERBS = {usage[0] for usage in _USAGES if "BANK" in usage}

SIM_VERBS = {
    "vin VOLTS": "set the supply voltage",
    "heat CHIP DEGREES": "hold the junction at a temperature",
    "open CHIP OUTPUT|all": "break an LED's wire",
    "short CHIP": "short the pump's output",
    "stall CHIP PULSES": "stall the next pulse train",
    "nack CHIP": "make a chip stop answering",
    "part CHIP [PART]": "fit the other SemPulse part in its place",
    "gain CHIP PERCENT [OUTPUT]": "give every current, or one, an error",
    "strobe CHIP TIME": "have the camera raise an external FLEN",
    "seed NUMBER": "give the simulated meters other noise",
    "unplug": "take the adapter away",
    "clear": "remove every fault",
}


# What other tools call these verbs, where the nearest spelling would mislead.
_OTHER_WORDS = {
    **dict.fromkeys(("set", "brightness", "dim", "current", "on", "colour", "color"), "level"),
    "ramp": "fade",
    "pulse": "breathe",
    "breath": "breathe",
    "run": "play",
}


def suggest_verb(word: str, choices: Collection[str]) -> str:
    meant = _OTHER_WORDS.get(word, word)
    return suggest(meant if meant in choices else word, choices)


def verbs_for(profile: Profile) -> dict[str, Verb]:
    return {verb.name: verb for verb in CHIP_VERBS if verb.needs(profile)}


def find_verb(chip: ChipSetup, name: str) -> Verb:
    verbs = verbs_for(chip.profile)
    if name == "read" and chip.profile.sempulse:
        remedy = f"`{chip.name} status` shows what was sent."
        raise UsageError(f"{chip.name} cannot be read: SemPulse is write-only", remedy)
    if name not in verbs:
        cause = f"the {chip.profile.part.upper()} has no command {quoted(name)}"
        raise UsageError(cause, suggest_verb(name, verbs))
    return verbs[name]
