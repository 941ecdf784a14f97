"""A chip's recent currents and its charge, rebuilt from its events: for traces and energy."""

from collections import deque
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import Self

import msgspec

from ...profiles.bench import ChipSetup
from ..events import Measurement, Presence
from .faults import Faults
from .model import Model
from .output_timeline import OutputTimeline, State, own_changes
from .outputs import Outputs, outputs_at
from .snapshot import Activity, ChipSnapshot, Sample, Usage

HISTORY = 4096  # samples; eight outputs that fade at once take 400
_Currents = tuple[float | None, ...]
_Figures = tuple[_Currents, float | None, float | None]


def sample(chip: ChipSnapshot, t: float, outputs: Outputs) -> Sample:
    return Sample(t, _currents(chip.setup, chip.actual_model, outputs))


def _currents(setup: ChipSetup, model: Model, outputs: Outputs) -> _Currents:
    profile = setup.profile
    layout, names = model.layout, profile.backlight.outputs
    currents: list[float | None] = []
    for bank in profile.banks:
        members = range(1, len(names) + 1) if layout is None else layout.get(bank, ())
        each = [outputs[names[n - 1]] for n in members if n <= len(names)]
        currents.append(None if None in each else max((ma or 0.0 for ma in each), default=0.0))
    if profile.flash:
        currents.append(outputs[profile.flash.output])
    return tuple(currents)


def _with_belief(actual: Sample, setup: ChipSetup, believed: Model) -> Sample:
    currents = _currents(setup, believed, outputs_at(believed, actual.t))
    return actual if currents == actual.currents_ma else actual._replace(believed_ma=currents)


def samples_after(chip: ChipSnapshot, after: float) -> Iterator[Sample]:
    """Samples of the changes that the chip makes by itself after this time, or is believed to."""
    times, shows_belief = own_changes(chip.actual_model, after), _is_misled(chip, after)
    for t in sorted({*times, *own_changes(chip.model, after)}) if shows_belief else times:
        actual = sample(chip, t, chip.known_outputs(t))
        yield _with_belief(actual, chip.setup, chip.model) if shows_belief else actual


def _is_misled(chip: ChipSnapshot, t: float) -> bool:
    """Whether the host is wrong about more than the microsecond at which a fade began."""
    if not chip.simulated:
        return False
    believed = _currents(chip.setup, chip.model, outputs_at(chip.model, t, settled=True))
    ends_elsewhere = believed != sample(chip, t, chip.outputs(t, settled=True)).currents_ma
    return ends_elsewhere or any(last.believed_ma for last in chip.history[-1:])


def usage_at(chip: ChipSnapshot, t: float) -> Usage:
    usage = chip.usage
    for moment in (*(m for m in own_changes(chip.actual_model, usage.t) if m <= t), t):
        power = chip.power(chip.known_outputs(usage.t))
        usage = usage.until(moment, power and power.input_ma)
    return usage


class SavedTimeline(msgspec.Struct, frozen=True, array_like=True):
    """All that a timeline needs to go on from the moment `t`, as plain data."""

    t: float
    presence: Presence
    model: Model
    sent: dict[int, int]
    read: dict[int, int]
    activity: Activity
    sim_state: tuple[dict[int, int], Faults] | None
    measured: tuple[Measurement, ...]
    usage: Usage
    pump: float | None
    simulated: Model | None  # the simulated chip's own, once it has differed


class ChipTimeline(OutputTimeline):
    """An `OutputTimeline` that also keeps recent samples of the currents, and the charge drawn."""

    def __init__(self, setup: ChipSetup, presence: Presence, start: float) -> None:
        self.usage = Usage(start)
        self.history: deque[Sample] = deque(maxlen=HISTORY)
        self._input_ma: float | None = None
        self._pump: float | None = None
        self._belief: Model | None = None  # at the last sample, if its fades are not the chip's
        super().__init__(setup, presence, start)

    @classmethod
    def restored(cls, setup: ChipSetup, saved: SavedTimeline) -> Self:
        self = cls(setup, saved.presence, saved.t)
        for model in filter(None, (saved.model, saved.simulated)):
            model.complete(setup)
        self._own = saved.simulated
        about = saved.presence, True, saved.sent, saved.read, saved.activity
        self._believed = ChipSnapshot(setup, saved.model, *about).copy()
        self._sim_state, self._measured, self._pump = saved.sim_state, saved.measured, saved.pump
        self._forget_states()
        self._look_ahead(saved.t)
        self._note(saved.t, False)
        self.usage = saved.usage.until(saved.t, self._input_ma)
        return self

    def saved(self) -> SavedTimeline:
        """Its state as of its last change. Of the past it has only the charge and one reading."""
        chip = self._believed.copy()
        about = chip.presence, chip.model, chip.sent, chip.read, chip.activity, self._sim_state
        return SavedTimeline(
            self._t, *about, self._measured[-1:], self.usage, self._pump, self._own
        )

    def snapshot(self) -> ChipSnapshot:
        return self.with_past(replace(self._chip, pump=self._pump))

    def with_past(self, chip: ChipSnapshot) -> ChipSnapshot:
        return replace(chip, history=tuple(self.history), usage=self.usage, measured=self._measured)

    def copy(self) -> Self:
        """A copy that keeps only the last sample of the history, so that many copies are small."""
        twin = copy(self)
        twin._believed, twin.history = self._believed.copy(), deque(maxlen=HISTORY)
        twin._forget_states()
        twin._look_ahead(self._t)
        twin.history.append(self.history[-1])
        return twin

    def usage_at(self, t: float) -> Usage:
        self.advance(t)
        return self.usage.until(t, self._input_ma)

    def _keep(self, t: float, state: State, outputs: Outputs, written: bool) -> None:
        if (figures := self._figures.get(key := (state, self._pump))) is None:
            power = replace(self._chip, pump=self._pump).power(outputs)
            input_ma, pump = (power.input_ma, power.pump) if power else (None, None)
            currents_ma = sample(self._chip, t, outputs).currents_ma
            figures = self._figures[key] = currents_ma, input_ma, pump
        self.usage = self.usage.until(t, self._input_ma)
        currents_ma, self._input_ma, self._pump = figures
        self._add_sample(t, currents_ma, written)

    def _add_sample(self, t: float, currents_ma: tuple[float | None, ...], written: bool) -> None:
        if self.history and self.history[-1].t == t:
            written |= self.history.pop().written
        new = Sample(t, currents_ma, written)
        if self._sim_state:
            self._add_believed_steps(t)
            new = _with_belief(new, self._chip.setup, self.model)
            self._belief = self.model.copy() if self.model.ramps != self._actual.ramps else None
        self.history.append(new)

    def _add_believed_steps(self, until: float) -> None:
        """Add the steps since the last sample of a fade that only the host believes in."""
        if (belief := self._belief) and self.history:
            last, setup = self.history[-1], self._chip.setup
            times = (t for t in own_changes(belief, last.t) if t < until)
            self.history += (
                _with_belief(Sample(t, last.currents_ma), setup, belief) for t in times
            )

    def _forget_states(self) -> None:
        super()._forget_states()
        self._figures: dict[tuple[State, float | None], _Figures] = {}
