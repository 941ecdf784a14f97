"""Comparing two sides as their changes stream by."""

from collections.abc import Callable, Iterator
from heapq import merge
from itertools import chain
from math import inf
from operator import itemgetter

from ..account.describe import describe
from ..chips.output_timeline import effect_time
from ..events import Mismatch
from ..exports.output_changes import Change, output_changes
from ..text.units import elapsed
from .lanes import ComparedOutput, Judge, MismatchSpan
from .names import lane_names
from .pace import PaceFinder
from .side import Doubt, Side, paired_chips

_BOTH_ENDLESS_S = 60.0  # beyond one cycle, so that periods which differ a little drift apart

OnChange = Callable[[ComparedOutput, int, float, float | None], None]


class _SideChanges:
    """One side's output changes from when an LED first lights, and the values before that."""

    def __init__(self, side: Side, more_s: float, names: dict[str, str]) -> None:
        """`names` gives each paired chip's name in the report."""
        self.unpaired_lit: dict[str, None] = {}
        self.before: dict[tuple[str, str], float | None] = {}
        self.zero, self.lights = side.recording.start, False
        self._side, self._names = side, names
        self._rest = self._paired(output_changes(side.lasting(more_s), lambda _: None))
        for change in self._rest:
            if change.value:
                self.zero, self.lights, self._rest = change.t, True, chain([change], self._rest)
                break
            self.before[change.chip, change.output] = change.value
        self.end = side.recording.end - self.zero

    def timed(self, number: int) -> Iterator[tuple[float, int, Change]]:
        return ((change.t - self.zero, number, change) for change in self._rest)

    def _paired(self, changes: Iterator[Change]) -> Iterator[Change]:
        # The model would play a fade out beyond a capture's end, but nobody saw that.
        end = self._side.recording.end if self._side.ending == "cut" else inf
        for change in changes:
            if change.t > end:
                return
            if name := self._names.get(change.chip):
                yield change if name == change.chip else change._replace(chip=name)
            elif change.value:
                self.unpaired_lit[change.chip] = None


class Comparison:
    """Finds where two sides' outputs differ, in one pass. Times count from each first light."""

    def __init__(self, a: Side, b: Side, slack_s: float) -> None:
        self.sides, self.slack_s = (a, b), slack_s
        self.pairs = paired_chips(a.recording, b.recording)
        self.doubts: list[Doubt] = [*a.doubts, *b.doubts]
        self.stretch: float | None = (
            None  # the second side's times over the first's, if all else fits
        )
        self.on_change: OnChange | None = None
        more_s = max(side.recording.end - side.recording.start for side in self.sides) + 2 * slack_s
        more_s += _BOTH_ENDLESS_S if a.ending == b.ending == "endless" else 0.0
        names = {name: name for name in self.pairs}, {b: a for a, b in self.pairs.items()}
        self._changes = _SideChanges(a, more_s, names[0]), _SideChanges(b, more_s, names[1])
        self.lanes = {(lane.chip, lane.output): lane for lane in self._lanes()}
        self._ends = self._last_seen(0), self._last_seen(1)
        self.end = min(self._ends) if min(self._ends) < inf else max(c.end for c in self._changes)

    @property
    def known_until(self) -> list[float]:
        """For each side, when its record or capture stops, if its outputs may have gone on."""
        pairs = zip(self.sides, self._changes, strict=True)
        return [changes.end if side.ending == "cut" else inf for side, changes in pairs]

    def mismatches(self) -> Iterator[Mismatch]:
        """Each mismatch as it ends. `doubts` and `stretch` are complete after the last."""
        spans, pace, to_come = list[MismatchSpan](), PaceFinder(self.slack_s), False
        judge, horizon = Judge(self.slack_s, self._ends, spans.append), min(self._ends)
        timed = (changes.timed(n) for n, changes in enumerate(self._changes))
        for t, side, change in merge(*timed, key=itemgetter(0)):
            lane = self.lanes.get((change.chip, change.output))
            if lane is None or (t > horizon and not (lane.latest[side] or change.value)):
                continue
            if to_come := t > horizon + self.slack_s:
                break
            judge.take(t, lane, side, change.value, change.cause)
            pace.take(lane, side, t, change.value or 0.0)
            if self.on_change:
                self.on_change(lane, side, t, change.value)
            self.end = min(horizon, max(self.end, t))
            while spans:
                yield self._mismatch(spans.pop(0))
        judge.judge_until(inf)
        yield from map(self._mismatch, [*spans, *(n.open for n in self.lanes.values() if n.open)])
        self.stretch = pace.factor(both_whole=horizon == inf)
        self.doubts += [*self._early_end(to_come or judge.unseen), *self._unseen()]

    def _lanes(self) -> Iterator[ComparedOutput]:
        for names in self.pairs.items():
            pairs = zip(self.sides, names, strict=True)
            own = [side.setup(name).profile.output_names for side, name in pairs]
            for output in dict.fromkeys(chain(*own)):
                # An output that a part lacks is off.
                values = [
                    changes.before.get((names[0], output), None if output in outputs else 0.0)
                    for changes, outputs in zip(self._changes, own, strict=True)
                ]
                yield ComparedOutput(names[0], output, values)

    def _last_seen(self, number: int) -> float:
        """The moment after which this side is not compared."""
        own, other = self._changes[number], self._changes[1 - number]
        ending, other_ending = self.sides[number].ending, self.sides[1 - number].ending
        if ending == "cut":
            return own.end if own.lights or not other.lights else min(own.end, other.end)
        if other_ending != "endless":
            return inf
        if ending == "endless":
            return max(own.end, other.end) + _BOTH_ENDLESS_S
        # A run stops its patterns as it ends, which is no part of their design.
        return max(0.0, own.end - self.slack_s)

    def _early_end(self, more_to_come: bool) -> Iterator[Doubt]:
        number = self._ends.index(min(self._ends))
        short, long = self.sides[number], self.sides[1 - number]
        seen_s, whole_s = self._changes[number].end, self._changes[1 - number].end
        ends = f"{short.title} ends {elapsed(max(0.0, seen_s))} after its first light"
        if long.ending != "endless":
            if more_to_come and short.ending == "cut":
                yield "ends-early", f"{ends}, while {long.title} still has changes to come"
        elif short.ending != "endless" and seen_s < whole_s - self.slack_s:
            yield "ends-early", f"{ends}, and one cycle of {long.title} takes {elapsed(whole_s)}"

    def _unseen(self) -> Iterator[Doubt]:
        for number, (changes, side) in enumerate(zip(self._changes, self.sides, strict=True)):
            other = self.sides[1 - number].title
            for chip in changes.unpaired_lit:
                cause = (
                    f"{side.title} lights {chip}, and {other} has no chip that is surely the same"
                )
                yield "unpaired", f"{cause}. Give both the same name, with --bench or --chip"
            unknown = [lane for lane in self.lanes.values() if lane.unknown_while_lit[number]]
            if unknown:
                cause = f"{side.title} leaves {lane_names(unknown)} unknown, which {other} lights"
                before = (changes.before.get((lane.chip, lane.output)) for lane in unknown)
                if changes.lights and None in before:
                    cause += (
                        ". Its first light may have come sooner, which would shift all its times. "
                        "Capture the chip's reset too, with its EN pin if it has one"
                    )
                yield "unknown", cause
        yield from self._unseen_flen()
        if not any(changes.lights or changes.unpaired_lit for changes in self._changes):
            yield "dark", "nothing is known to light on either side"

    def rails_of(self, lane: ComparedOutput) -> tuple[str, ...]:
        return self.sides[0].setup(lane.chip).profile.named_rails

    def _unseen_flen(self) -> Iterator[Doubt]:
        """A capture without FLEN is read as if it were tied high, which may not be so."""
        for names in self.pairs.items():
            flash = self.sides[0].setup(names[0]).profile.flash
            lane = flash and self.lanes.get((names[0], flash.output))
            pairs = zip(self.sides, names, strict=True)
            wired = [side.setup(name).config.flen is not None for side, name in pairs]
            if lane and lane.ever_lit and wired[0] != wired[1]:
                side, other = self.sides[wired.index(False)], self.sides[wired.index(True)]
                if side.recording.watched:
                    cause = f"{side.title} lacks the FLEN that {other.title} has"
                    yield "unknown", f"{cause}, so it cannot show that {lane.chip}'s flash lit"

    def _mismatch(self, span: MismatchSpan) -> Mismatch:
        lane, title, write = span.lane, self.sides[span.side].title, ""
        if span.cause:
            meaning, what, _ = describe(span.cause.event)
            told = f"{what} ({meaning})" if what else meaning
            place = span.cause.where or f"{effect_time(span.cause.event):.6f} s in {title}"
            write = f"{told} at {place}"
        seconds = round(max(0.0, min(span.end, self.end) - span.start), 6)
        t, after_s = round(self._changes[0].zero + span.start, 6), round(span.start, 6)
        about = lane.chip, lane.output, seconds, span.a, span.b
        rails = tuple(name for name in self.rails_of(lane) if name == lane.output)
        return Mismatch(t, *about, after_s, write, span.end == inf, rails)
