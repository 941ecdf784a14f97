"""The settings of the pattern page, and the command that they stand for."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from ...drivers.events import Curve, PatternStart
from ...drivers.text.units import duration, target_name
from ...profiles.chip import Profile


class Outline(NamedTuple):
    """A shape: the order in which it visits a design's levels, and the relative time from each."""

    name: str
    order: tuple[int, ...]
    weights: tuple[float, ...]


LOW, HIGH = 0, 1  # places among a design's levels
BREATHE = Outline("breathe", (LOW, HIGH), (1, 1))
BLINK = Outline("blink", (HIGH,), (1,))
OUTLINES = (
    BREATHE,
    BLINK,
    Outline("heartbeat", (LOW, HIGH, LOW, HIGH, LOW), (10, 14, 10, 26, 40)),
    Outline("ramp up", (LOW, HIGH), (1, 0)),
    Outline("ramp down", (HIGH, LOW), (1, 0)),
)


@dataclass(frozen=True)
class Design:
    """A pattern for one bank or colour group. It keeps the settings that its shape ignores."""

    target: str  # as `target_name` gives it
    levels: tuple[str, ...]  # as a command takes them: the low, the high, and any more
    outline: Outline = BREATHE
    period_ms: float = 4000
    on_ms: float = 200  # of a blink
    curve: Curve = "smooth"
    times: int | None = None
    typed: Outline | None = None  # of a typed pattern that is none of `OUTLINES`

    @property
    def lit_ms(self) -> float:
        """How long a blink is lit, which must be less than its period."""
        return self.on_ms if self.on_ms < self.period_ms else self.period_ms / 2

    @property
    def words(self) -> str:
        """The command that plays it, without the chip's name."""
        target, every = self.target, f"every {duration(self.period_ms, '')}"
        levels = [self.levels[n] for n in self.outline.order]
        if self.outline == BLINK:
            words, usual = ["blink", target, *levels, duration(self.lit_ms, ""), every], self.curve
        elif self.outline == BREATHE:
            words, usual = ["breathe", target, *levels, every], "smooth"
        else:
            legs = zip(levels, self._legs_ms(), strict=True)
            words = ["pattern", target, *(f"{level} {duration(ms, '')}" for level, ms in legs)]
            usual = "even"
        if self.curve != usual:
            words.append(f"curve {self.curve}")
        if self.times:
            words.append(f"times {self.times}")
        return " ".join(words)

    def _legs_ms(self) -> list[float]:
        """The time from each level to the next: 0 for a jump, and otherwise 1 ms or more."""
        scale = self.period_ms / sum(self.outline.weights)
        return [weight and max(1, round(weight * scale, 3)) for weight in self.outline.weights]


def design_of(event: PatternStart, profile: Profile) -> Design:
    """The settings that give a pattern which is playing, however it was typed."""
    is_group = event.bank not in event.levels_ma
    levels = [_colour_word(text) if is_group else text for text in event.levels]
    target = target_name(profile, event.bank)
    design = Design(target, tuple(levels), period_ms=event.period_ms, times=event.times)
    if event.shape == "blink":
        dark = "black" if is_group else "0%"
        return replace(design, levels=(dark, *levels), outline=BLINK, on_ms=event.times_ms[0])
    design = replace(design, curve=event.curve)
    if event.shape == "breathe":
        return design
    total_ma = dict(zip(levels, map(sum, zip(*event.levels_ma.values(), strict=True)), strict=True))
    rising = sorted(total_ma, key=total_ma.__getitem__)
    distinct = (rising[0], rising[-1], *rising[1:-1])
    typed = Outline("as typed", tuple(map(distinct.index, levels)), event.times_ms)
    design = replace(design, levels=distinct, outline=typed)
    known = (replace(design, outline=outline) for outline in OUTLINES)
    return next(
        (each for each in known if each.words == design.words), replace(design, typed=typed)
    )


def _colour_word(text: str) -> str:
    """A colour as one word that needs no quotes."""
    word = "".join(text.split()).replace("#", "0x")
    return "black" if word.lower() in ("off", "0", "0%", "0ma") else word
