"""What may come next in a half-typed command."""

from collections.abc import Collection

from ...profiles.bench import ChipSetup
from ..config.colour import names
from ..text.units import kilohertz
from .arguments import ldo_word
from .options import CURVES
from .parse import Parser
from .verbs import BENCH_VERBS, SIM_VERBS, verbs_for

# How many levels follow the bank.
_LEVELS_AFTER = {"level": 1, "fade": 1, "blink": 1, "breathe": 2, "fadetest": 2, "pattern": 1}


def completions(parser: Parser, text: str) -> list[str]:
    """The words that the last word of `text` could become."""
    *done, partial = text.rpartition(";")[2].lower().lstrip().split(" ")
    candidates = _next_words(parser, _with_chip(parser, [word for word in done if word]))
    return [word for word in candidates if word.lower().startswith(partial)]


def usage(parser: Parser, text: str) -> str:
    """How the command being typed is written, once its verb is there."""
    first, second, *_ = [*_with_chip(parser, text.rpartition(";")[2].lower().split()), "", ""]
    if chip := parser.chips.get(first):
        verb = verbs_for(chip.profile).get(second)
        return f"{verb.usage}: {verb.summary}" if verb else ""
    table, name = (SIM_VERBS, second) if first == "sim" else (BENCH_VERBS, first)
    return next((f"{form}: {does}" for form, does in table.items() if form.split()[0] == name), "")


def _with_chip(parser: Parser, words: list[str]) -> list[str]:
    """The words with the chosen chip's name in front, if they are a command for it."""
    return [parser.chosen, *words] if words and parser.is_for_chosen(words[0]) else words


def _next_words(parser: Parser, done: list[str]) -> list[str]:
    match done:
        case []:
            sim = ["sim"] if parser.simulated else []
            own = verbs_for(parser.chips[parser.chosen].profile) if parser.chosen else ()
            bench = (form.split()[0] for form in BENCH_VERBS)
            return list(dict.fromkeys([*parser.chips, *own, *bench, *sim]))
        case [name, *rest] if name in parser.chips:
            return _chip_words(parser.chips[name], rest)
        case ["wait"]:
            return ["idle"]
        case ["sim"]:
            return [form.split()[0] for form in SIM_VERBS]
        case ["sim", "heat" | "open" | "short" | "stall" | "nack" | "part" | "gain" | "strobe"]:
            return list(parser.chips)
        case ["sim", "open", name] if name in parser.chips:
            return [*parser.chips[name].profile.backlight.outputs, "all"]
        case ["energy"]:
            return ["reset"]
        case _:
            return []


def _chip_words(chip: ChipSetup, done: list[str]) -> list[str]:
    profile, leds = chip.profile, chip.profile.backlight.outputs
    match done:
        case []:
            return list(verbs_for(profile))
        case [verb] if verb in (*_LEVELS_AFTER, "stop", "wait"):
            every = ["all"] if profile.gain else []
            return [*profile.banks, *chip.config.rgb, *every, *_labels(chip, leds)]
        case [verb, name, *more] if name in chip.config.rgb and _takes_level(verb, len(more)):
            return list(names())
        case ["fade" | "fadetest" | "breathe" | "pattern", *_, "curve"]:
            return list(CURVES)
        case ["fade", _, _]:
            return ["in", "rate"]
        case ["fade", _, _, "in", _]:
            return ["curve"]
        case ["fadetest", _, _, _]:
            return ["in", "rate", "times", "for"]
        case ["breathe" | "blink", _, _, _]:
            return ["every"]
        case ["breathe" | "blink", _, _, _, "every", _]:
            return ["times", "for"]
        case ["fade" | "fadetest", name, *_, "rate"] if name in profile.banks and profile.fade:
            own = profile.banks[name].fade_rate
            return [f"{ms:g}ms" for ms in sorted(profile.fade.rates_ms) if ms and own]
        case ["enable"]:
            return ["all", "none", *_labels(chip, leds)]
        case ["ldo"]:
            return [*map(ldo_word, profile.ldos_by_name), *_labels(chip, profile.ldos_by_name)]
        case ["ldo", word]:
            rails = (n for n in profile.ldos_by_name if word in (ldo_word(n).lower(), n.lower()))
            return [w for n in rails for w in ("off", *(f"{v:g}V" for v in chip.allowed_volts(n)))]
        case ["energy"]:
            return ["reset"]
        case ["pump"]:
            speeds = profile.pump.khz if profile.pump else ()
            return [kilohertz(khz).replace(" ", "") for khz in speeds]
        case ["spot"]:
            return ["off"]
        case ["spot", _]:
            return ["continuous"]
        case ["flashtest", _, _]:
            return ["times", "for"]
        case ["flash", _, _]:
            return ["gap"]
        case ["arm", _]:
            return ["for"]
        case ["expect"]:
            return [*profile.output_names, *_labels(chip, profile.output_names), "meter"]
        case _:
            return []


def _takes_level(verb: str, place: int) -> bool:
    return place % 2 == 0 if verb == "pattern" else place < _LEVELS_AFTER.get(verb, 0)


def _labels(chip: ChipSetup, outputs: Collection[str]) -> list[str]:
    """The labels of these outputs that can be typed without quotes."""
    labels = (label for name, label in chip.config.labels.items() if name in outputs)
    return list(dict.fromkeys(label for label in labels if label.isidentifier()))
