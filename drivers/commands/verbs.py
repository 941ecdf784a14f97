"""Every verb: how it is written, what it does, and how its words become a command."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ...profiles.bench import ChipSetup
from ...profiles.chip import Profile
from ...profiles.errors import UsageError
from ..units import listed
from . import arguments, kinds
from .kinds import Command
from .words import Words


@dataclass(frozen=True)
class Verb:
    usage: str
    summary: str
    parse: Callable[[Words, ChipSetup], Command]
    needs: Callable[[Profile], object] = lambda _: True

    @property
    def name(self) -> str:
        return self.usage.split()[0]


def _plain(kind: Callable[[str], Command]) -> Callable[[Words, ChipSetup], Command]:
    return lambda _, chip: kind(chip.name)


def _enable(words: Words, chip: ChipSetup) -> Command:
    return kinds.Enable(chip.name, arguments.outputs(words, chip))


def _banks(words: Words, chip: ChipSetup) -> Command:
    last = len(chip.profile.backlight.layouts) - 1
    return kinds.Banks(chip.name, words.integer("layout code", 0, last))


def _level(words: Words, chip: ChipSetup) -> Command:
    return kinds.Level(chip.name, arguments.banks(words, chip), arguments.current(words, chip))


def _fade(words: Words, chip: ChipSetup) -> Command:
    banks, ma = arguments.banks(words, chip), arguments.current(words, chip)
    return kinds.FadeTo(chip.name, banks, ma, arguments.rate(words, chip, banks))


def _fade_test(words: Words, chip: ChipSetup) -> Command:
    banks = arguments.banks(words, chip)
    if len(banks) != 1:
        raise words.error("a fade test takes one bank")
    first, second = arguments.current(words, chip), arguments.current(words, chip)
    rate = arguments.rate(words, chip, banks)
    times = words.integer("count", 1, arguments.MAX_TIMES) if words.flag("times") else None
    return kinds.FadeTest(chip.name, banks[0], first, second, rate, times)


def _ldo(words: Words, chip: ChipSetup) -> Command:
    return kinds.SetField(chip.name, *arguments.ldo_code(words, chip))


def _gain(words: Words, chip: ChipSetup) -> Command:
    assert chip.profile.gain is not None
    ua, steps = round(words.quantity("step", "mA") * 1000, 6), chip.profile.gain.steps_ua
    if not int(steps[0]) <= ua <= steps[-1]:
        raise UsageError(f"{ua:g} µA is out of range", f"Use {steps[0]:g} to {steps[-1]:g} µA.")
    return kinds.SetGain(chip.name, ua)


def _pump(words: Words, chip: ChipSetup) -> Command:
    pump, khz = chip.profile.pump, words.quantity("frequency", "kHz")
    assert pump is not None and pump.field is not None
    if khz not in pump.khz:
        raise UsageError(f"the pump cannot run at {khz:g} kHz", f"Use {listed(pump.khz, 'kHz')}.")
    return kinds.SetField(chip.name, pump.field, pump.khz.index(khz))


def _flash(words: Words, chip: ChipSetup) -> kinds.Fire:
    ma = arguments.flash_current(words, chip, spot=False)
    return kinds.Fire(chip.name, ma, arguments.flash_length(words, chip))


def _flash_test(words: Words, chip: ChipSetup) -> Command:
    pulse = _flash(words, chip)
    words.flag("times")
    times = words.integer("count", 1, arguments.MAX_TIMES)
    least_s = round(pulse.ms * chip.flash_rest / 1000, 9)
    rest_s = arguments.duration_s(words) if words.flag("rest") else least_s
    if rest_s < least_s:
        raise UsageError(
            f"a rest of {rest_s:g} s is below the bench's flash_rest", f"Use {least_s:g} s or more."
        )
    return kinds.FlashTest(chip.name, pulse.ma, pulse.ms, times, rest_s)


def _spot(words: Words, chip: ChipSetup) -> Command:
    if words.flag("off"):
        return kinds.Spot(chip.name, 0.0)
    ma = arguments.flash_current(words, chip, spot=True)
    return kinds.Spot(chip.name, ma, words.flag("continuous"))


def _write(words: Words, chip: ChipSetup) -> Command:
    register = words.integer("register", 0, chip.profile.highest[0])
    value = words.integer("value", 0, chip.profile.highest[1])
    return kinds.RawWrite(chip.name, register, value, words.flag("force"))


def _read(words: Words, chip: ChipSetup) -> Command:
    return kinds.RawRead(chip.name, words.integer("register", 0, max(chip.profile.reset_values)))


def _shutdown(_: Words, chip: ChipSetup) -> Command:
    if chip.profile.i2c and not chip.config.en:
        raise UsageError(
            f"{chip.name} cannot be shut down: its EN pin is not wired",
            "Declare en in the bench file, or use `reset`.",
        )
    return kinds.Shutdown(chip.name)


def _expect(words: Words, chip: ChipSetup) -> Command:
    output = words.choice("output", chip.profile.output_names)
    what = ("voltage", "V") if output in chip.profile.ldos_by_name else ("current", "mA")
    return kinds.Expect(chip.name, output, 0.0 if words.flag("off") else words.quantity(*what))


def _save(words: Words, chip: ChipSetup) -> Command:
    return kinds.Save(chip.name, arguments.path(words), words.flag("force"))


def _load(words: Words, chip: ChipSetup) -> Command:
    return kinds.Load(chip.name, arguments.path(words))


def _diff(words: Words, chip: ChipSetup) -> Command:
    return kinds.Diff(chip.name, arguments.path(words))


def _has_flash(profile: Profile) -> object:
    return profile.flash


CHIP_VERBS: Sequence[Verb] = (
    Verb("level BANK CURRENT", "set a current at once", _level),
    Verb("fade BANK CURRENT [rate TIME]", "fade to a current", _fade),
    Verb("enable 1-4,6|all|none", "turn exactly these outputs on", _enable),
    Verb("banks CODE", "choose a bank layout", _banks, lambda p: p.backlight.layout),
    Verb("ldo N VOLTS|off", "set an LDO", _ldo, lambda p: p.ldos),
    Verb("gain CURRENT", "set the step that all outputs share", _gain, lambda p: p.gain),
    Verb("pump 250kHz|1MHz", "set the pump frequency", _pump, lambda p: p.pump and p.pump.field),
    Verb("flash CURRENT TIME", "fire one timed pulse", _flash, _has_flash),
    Verb("spot CURRENT|off [continuous]", "light the spotlight", _spot, _has_flash),
    Verb("rearm", "clear a tripped safety timer", lambda _, c: kinds.Spot(c.name, 0.0), _has_flash),
    Verb("fadetest BANK FROM TO [rate TIME] [times N]", "fade to and fro", _fade_test),
    Verb("flashtest CURRENT TIME times N [rest TIME]", "fire N pulses", _flash_test, _has_flash),
    Verb("stop", "end a fade test or flash test", _plain(kinds.Stop)),
    Verb("write REGISTER VALUE [force]", "write a register, through the guards", _write),
    Verb("read REGISTER", "read a register", _read, lambda p: p.i2c),
    Verb("reset", "go back to the power-on state", _plain(kinds.Reset)),
    Verb("shutdown", "hold the line or EN low", _shutdown),
    Verb("resend", "write every known register again", _plain(kinds.Resend)),
    Verb("identify", "blink BL1 dimly", _plain(kinds.Identify), lambda p: p.sempulse),
    Verb("confirm", "vouch for a chip that only answers", _plain(kinds.Confirm), lambda p: p.i2c),
    Verb("expect OUTPUT VALUE", "fail unless an output is at this value", _expect),
    Verb("save FILE [force]", "save the registers to a file", _save),
    Verb("load FILE", "load a saved state or an i2cdump", _load),
    Verb("diff FILE", "compare with a saved state", _diff),
    Verb("status", "log this chip's outputs", _plain(kinds.ShowStatus)),
    Verb("off", "darken this chip's LEDs", _plain(kinds.Off)),
)

BENCH_VERBS = {
    "off": "cancel all pending work and darken every LED",
    "status": "log every chip's outputs",
    "wait TIME|idle": "wait for a time, or until no fade or flash runs",
    "detect": "look for I2C chips again",
    "say TEXT": "show a caption",
}

SIM_VERBS = {
    "vin VOLTS": "move the supply",
    "heat CHIP DEGREES": "hold the junction at a temperature",
    "open CHIP OUTPUT|all": "break an LED's wire",
    "short CHIP": "short the pump's output",
    "stall CHIP PULSES": "stall the next pulse train",
    "nack CHIP": "make a chip stop answering",
    "unplug": "take the adapter away",
    "clear": "remove every fault",
}


def verbs_for(profile: Profile) -> dict[str, Verb]:
    return {verb.name: verb for verb in CHIP_VERBS if verb.needs(profile)}
