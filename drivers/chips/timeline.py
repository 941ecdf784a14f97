"""A chip's outputs through time, rebuilt from its events: for traces, plots and energy."""

from collections import deque
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from math import inf
from typing import Self

import msgspec

from ...profiles.bench import ChipSetup
from .. import events
from ..events import Event, Presence
from .faults import Faults
from .model import Model
from .outputs import Outputs
from .snapshot import ChipSnapshot, Sample, Simulated, Usage

HISTORY = 4096  # samples; eight outputs that fade at once take 400
MEASUREMENTS = 400
_REMEMBERED = 1024  # states
_Figures = tuple[Outputs, tuple[float | None, ...], float | None, float | None]


def effect_time(event: Event) -> float:
    """When an event takes effect, which for a transfer is when it ends."""
    return event.t + getattr(event, "took", 0.0)


def own_changes(chip: ChipSnapshot, after: float, until: float = inf) -> list[float]:
    """When the outputs change with no write: each step of a fade, and the timer's trip."""
    model = chip.actual_model
    times = {
        ramp.since + step * ramp.step_s
        for ramp in model.ramps.values()
        if ramp.running and ramp.end() > after
        for step in range(1, abs(ramp.target - ramp.start) + 1)
    }
    if model.profile.flash and model.timer_since is not None:
        times.add(model.timer_since + model.profile.flash.timer_s[1])
    return sorted(t for t in times if after < t <= until)


def sample(chip: ChipSnapshot, t: float, outputs: Outputs) -> Sample:
    profile = chip.setup.profile
    layout, names = chip.actual_model.layout, profile.backlight.outputs
    currents: list[float | None] = []
    for bank in profile.banks:
        members = range(1, len(names) + 1) if layout is None else layout.get(bank, ())
        each = [outputs[names[n - 1]] for n in members if n <= len(names)]
        currents.append(None if None in each else max((ma or 0.0 for ma in each), default=0.0))
    if profile.flash:
        currents.append(outputs[profile.flash.output])
    return Sample(t, tuple(currents))


def samples_after(chip: ChipSnapshot, after: float) -> Iterator[Sample]:
    """Samples of the changes that the chip makes by itself after this time."""
    return (sample(chip, t, chip.known_outputs(t)) for t in own_changes(chip, after))


def usage_at(chip: ChipSnapshot, t: float) -> Usage:
    usage = chip.usage
    for moment in (*own_changes(chip, usage.t, t), t):
        power = chip.power(chip.known_outputs(usage.t))
        usage = usage.until(moment, power and power.input_ma)
    return usage


class ChipTimeline:
    """Owns a model of one chip, its recent currents and the charge that it has drawn."""

    def __init__(self, setup: ChipSetup, presence: Presence, start: float) -> None:
        self.on_change: Callable[[float, Outputs], None] = lambda _t, _outputs: None
        self.usage = Usage(start)
        self.history: deque[Sample] = deque(maxlen=HISTORY)
        model = Model(setup.profile, flen=setup.flen_at_rest)
        self._believed: ChipSnapshot = ChipSnapshot(setup, model, presence)
        self._chip = self._believed
        self._sim_state: tuple[dict[int, int], Faults] | None = None
        self._measured: tuple[events.Measurement, ...] = ()
        self._t = start
        self._input_ma: float | None = None
        self._pump: float | None = None
        self._known: dict[tuple[object, ...], _Figures] = {}
        self._note(start)

    def snapshot(self) -> ChipSnapshot:
        return self.with_past(replace(self._chip, pump=self._pump))

    def with_past(self, chip: ChipSnapshot) -> ChipSnapshot:
        return replace(chip, history=tuple(self.history), usage=self.usage, measured=self._measured)

    def copy(self) -> Self:
        """A copy that keeps only the last sample of the history, so that many copies are small."""
        twin = copy(self)
        twin._believed, twin.history = self._believed.copy(), deque(maxlen=HISTORY)
        twin._chip, twin._known = twin._with_sim_state(), {}
        twin.history.append(self.history[-1])
        return twin

    def take(self, event: Event) -> None:
        t = max(self._t, effect_time(event))
        self.advance(t)
        if self._apply(event):
            self._chip = self._with_sim_state()
            self._note(t, written=isinstance(event, events.Write))

    def advance(self, t: float) -> None:
        for moment in own_changes(self._chip, self._t, t):
            self._note(moment)

    def usage_at(self, t: float) -> Usage:
        self.advance(t)
        return self.usage.until(t, self._input_ma)

    def _note(self, t: float, *, written: bool = False) -> None:
        outputs, currents_ma, input_ma, pump = self._figures_at(t)
        self.usage = self.usage.until(t, self._input_ma)
        self._t, self._input_ma, self._pump = t, input_ma, pump
        if self.history and self.history[-1].t == t:
            written |= self.history.pop().written
        self.history.append(Sample(t, currents_ma, written))
        self.on_change(t, outputs)

    def _figures_at(self, t: float) -> _Figures:
        """The outputs and estimates at `t`, cached: a fade test repeats a few hundred states."""
        model = self._chip.actual_model
        ramps = [(bank, ramp.rung(t), ramp.target) for bank, ramp in model.ramps.items()]
        switches = model.flen, model.awake, model.tripped(t)
        key = (*model.registers.values(), *ramps, *switches, self._pump)
        if (figures := self._known.get(key)) is None:
            if len(self._known) == _REMEMBERED:
                self._known.clear()
            outputs = self._chip.outputs(t)
            power = replace(self._chip, pump=self._pump).power(outputs)
            currents_ma = sample(self._chip, t, outputs).currents_ma
            input_ma, pump = (power.input_ma, power.pump) if power else (None, None)
            figures = self._known[key] = outputs, currents_ma, input_ma, pump
        return figures

    def _apply(self, event: Event) -> bool:
        """Apply an event to the believed state. Returns whether the outputs may have changed."""
        chip, model, t = self._believed, self._believed.model, effect_time(event)
        match event:
            case events.Write():
                model.write(t, event.register, event.value, sure=not event.uncertain)
                chip.sent[event.register] = event.value
                chip.read.pop(event.register, None)  # its read-back is still to come
            case events.Read():
                chip.read[event.register] = event.value
                if model.registers.get(event.register) == event.value:
                    return False
                model.observe(t, event.register, event.value)
            case events.Pin(pin="flen"):
                model.set_flen(t, event.high)
            case events.Pin():
                model.set_awake(event.high)
            case events.Unknown():
                model.forget()
            case events.Flash():
                spans = event.lit_spans(t)
                pulse, burst = (t, spans[-1][1]) if spans else None, spans if event.then else ()
                activity = replace(chip.activity, pulse=pulse, burst=burst, armed=None)
                self._believed = replace(chip, activity=activity)
            case events.Armed():
                activity = replace(chip.activity, armed=(t, t + event.ms / 1000))
                self._believed = replace(chip, activity=activity)
            case events.PatternStart() | events.PatternEnd():
                playing = {b: p for b, p in chip.activity.patterns.items() if p.bank != event.bank}
                if isinstance(event, events.PatternStart):
                    playing |= {b: event for b in event.levels_ma if b in model.profile.banks}
                self._believed = replace(chip, activity=replace(chip.activity, patterns=playing))
            case events.Measurement():
                self._measured = (*self._measured[1 - MEASUREMENTS :], event)
                return False
            case events.SimState():
                self._sim_state = dict(event.registers), msgspec.convert(event.faults, Faults)
                self._known.clear()
            case _:
                return False
        return True

    def _with_sim_state(self) -> ChipSnapshot:
        if not self._sim_state:
            return self._believed
        own = self._believed.model.copy()
        if fitted := self._believed.setup.lookalikes.get(self._sim_state[1].part):
            shared, own = own.known(), Model(fitted, known=True)
            own.registers.update({r: shared[r] for r in shared.keys() & own.registers.keys()})
        own.registers.update(self._sim_state[0])
        return replace(self._believed, simulated=Simulated(own, self._sim_state[1]))
