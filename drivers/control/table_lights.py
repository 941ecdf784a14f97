"""Backlights whose banks each take a code from one table of currents."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from ...profiles.sections import Bank
from ..chips.guards import Plan
from ..chips.level_steps import Goal, lit_steps
from ..commands.lights import Pace
from ..system.memo import Memo
from ..text.units import milliamps, shown_name
from .curves import BankTrack, Course
from .draft import Draft
from .lights import HostFadePlan, Lights, walk
from .port import Port
from .targets import Goals


class TableLights(Lights):
    """Plans each level and fade by the route that the chip's datasheet allows."""

    def __init__(self, port: Port) -> None:
        super().__init__(port)
        self._codes = {ma: code for code, ma in reversed(self.profile.levels.items())}
        self._steps = lit_steps(port.setup)
        self._levels = sorted({0.0, *self._codes})  # dark is a step, even with no code
        self._fade_plans = Memo[Plan]()  # of fades that need no later step, from a still chip

    def level(self, goals: Goals) -> None:
        for bank, goal in goals.items():
            self._level(bank, step := self._step(goal))
            self._asked[bank] = goal, step
            self._remark(bank, goal, step)

    def fade(self, goals: Goals, pace: Pace) -> None:
        for bank, goal in goals.items():
            step = self._step(goal)
            if not bank.fade_rate:
                self._host_fade(bank, step, pace)
            elif pace.ms:
                self._fade_by_length(bank, step, pace.ms)
            else:
                self._chip_fade(bank, step, self.rate_ms(bank, pace.rate_ms))
            self._remark(bank, goal, step)

    def _end_in_the_dark(self, bank: Bank, final_ma: float) -> None:
        if self._code(final_ma) is not None:
            self.put(bank, final_ma, 0)

    def put(self, bank: Bank, ma: float, outputs: int) -> None:
        self.port.apply_draft(self._curve_step_draft, bank, ma, outputs)

    def _curve_step_draft(self, bank: Bank, ma: float, outputs: int) -> Draft:
        draft = self._level_draft(bank, ma, always=False)
        if outputs and self._code(ma) is not None and not draft.enables() & draft.mask(bank):
            draft.enable(draft.enables() | outputs)
        return draft

    def vet_lighting(self, banks: Iterable[Bank]) -> None:
        for bank in banks:
            draft = self._level_draft(bank, min(self._steps, default=0.0), always=True)
            draft.enables()
            self._light(draft, bank)
            self.port.vet(draft.plan)

    def prepare_for_curves(self, banks: Sequence[Bank]) -> None:
        for bank in banks:
            self._say_if_empty(bank)
        self.cancel(banks)
        self.port.wake()

    def tracks(self, course: Course, start: float, share: float = 0.0) -> list[BankTrack]:
        ends = {b: (self.present_ma(b, start), self._step(g)) for b, g in course.goals.items()}
        return course.tracks(self._steps, ends)

    def come_to_rest(self, tracks: Sequence[BankTrack]) -> None:
        for track in tracks:
            if track.final_ma != track.sent_ma:
                self.put(track.bank, track.final_ma, track.outputs)
            self._asked[track.bank] = track.course.goals[track.bank], track.final_ma

    def settle(self) -> None:
        """Do nothing, since a chip with no gain has no finer steps for a steady light."""

    def path_ma(self, bank: Bank, start: Goal, end: Goal) -> tuple[float, ...]:
        ends = self._step(start), self._step(end)
        if bank.fade_rate:
            first, last = (self.profile.rungs[self._code_for(ma)] for ma in ends)
            if first != last:
                return tuple(self.profile.ladder[rung] for rung in walk(first, last))
        return tuple(self._levels[n] for n in walk(*map(self._levels.index, ends)))

    def _title(self, bank: Bank) -> str:
        return shown_name(self.port.setup, bank.name)

    def _step(self, goal: Goal) -> float:
        return goal.step(self._steps, self.port.setup.max_ma)

    def _code(self, ma: float) -> int | None:
        """The level code for a current of the table. None for 0 mA where no code is dark."""
        return self._codes.get(ma)

    def _code_for(self, ma: float) -> int:
        return self._code(ma) or 0

    def _remark(self, bank: Bank, goal: Goal, got: float) -> None:
        if not goal.by_eye and goal.ma != got:
            self._say_rounded(self._title(bank), goal.ma, got)
        if got:
            self._say_if_empty(bank)

    def _say_if_empty(self, bank: Bank) -> None:
        mask = self.port.model.mask(bank)
        if mask is not None and not mask & self.port.setup.wired_mask:
            message = f"{self._title(bank)} has no LED in this bank layout, so nothing lights"
            self.port.note("empty-bank", message)

    def _level(self, bank: Bank, ma: float) -> None:
        if bank in self.curves.runs:  # which affects which outputs are lit
            self.port.apply(self._lighting_draft(bank, ma).plan)
        else:
            self.port.apply_draft(self._lighting_draft, bank, ma)
        self.cancel([bank])

    def _lighting_draft(self, bank: Bank, ma: float) -> Draft:
        draft = self._level_draft(bank, ma, always=True)
        if ma:
            self._light(draft, bank)
        return draft

    def _level_draft(self, bank: Bank, ma: float, *, always: bool) -> Draft:
        """Draft a jump to this current. Unless `always`, a code that is there is not written."""
        draft, code = self.port.draft(), self._code(ma)
        fading = self.port.model.may_be_fading(bank, self.port.now())
        if code is None:
            draft.enable(draft.enables() & ~draft.mask(bank))
            if fading:
                draft.fade_off(bank)
        elif fading and self.profile.fade and self.profile.fade.redirects:
            draft.write({bank.level: code})
            draft.fade_off(bank)
        else:
            # Cancelling a fade jumps to its target, so the bank is dark meanwhile.
            lit = draft.enables() & draft.mask(bank) if fading else 0
            if lit:
                draft.enable(draft.enables() & ~lit)
            draft.fade_off(bank)
            (draft.write if always else draft.change)({bank.level: code})
            if lit:
                draft.enable(draft.enables() | lit)
        return draft

    def _light(self, draft: Draft, bank: Bank) -> None:
        if draft.mask(bank) and not draft.enables() & draft.mask(bank):
            draft.enable(draft.enables() | self.chosen_outputs(bank))

    def _send(self, bank: Bank, draft: Draft) -> None:
        self.port.apply(draft.plan)
        self.cancel([bank])

    def _host_fade(self, bank: Bank, ma: float, pace: Pace) -> None:
        draft, start_ma = self.port.draft(), 0.0
        if draft.enables() & draft.mask(bank):
            start_ma = self.profile.levels.get(draft.need(bank.level), 0.0)
        else:
            draft.change({bank.level: 0})
            if ma:
                self._light(draft, bank)
        self._send(bank, draft)
        path = self.path_ma(bank, Goal(start_ma), Goal(ma))
        self._step_by_host(pace, [HostFadePlan(bank, path, partial(self._put, bank))])

    def _put(self, bank: Bank, ma: float, _last: bool) -> None:
        """Write one step of a fade that the host steps."""
        if (code := self._code(ma)) is None:
            self._darken(bank)
        else:
            self.port.apply_draft(self._fade_step_draft, bank, code)

    def _fade_step_draft(self, bank: Bank, code: int) -> Draft:
        draft = self.port.draft()
        draft.fade_off(bank)  # a raw write may have switched the chip's own on again
        draft.write({bank.level: code})
        return draft

    def _fade_by_length(self, bank: Bank, ma: float, ms: float) -> None:
        """Fade in `ms`: by the chip if one of its rates is near enough, and else by the host."""
        profile, model = self.profile, self.port.model
        draft, now = self.port.draft(), self.port.now()
        assert profile.fade is not None
        lit, floor = draft.enables() & draft.mask(bank), profile.fade.start_code or 0
        if lit and model.may_be_fading(bank, now) and not profile.fade.redirects:
            self._queue(bank, ma, lambda: self._fade_by_length(bank, ma, ms))
            return
        code, ramp = self._code_for(ma), model.ramps.get(bank.name)
        start = max(floor, draft.need(bank.level) if lit else 0)
        rung = max(ramp.rung(now), profile.rungs[floor]) if lit and ramp else profile.rungs[start]
        rate_ms = self.own_rate_ms(bank, abs(profile.rungs[code] - rung), ms)
        if rate_ms and code != profile.fade.start_code:
            self._chip_fade(bank, ma, rate_ms)
            return
        present = (model.level_ma(bank, now) or 0.0) if lit else 0.0
        if model.may_fade_from_unknown(bank, now):
            present = min(present, ma)
        self._step_through_levels(bank, present, ma, ms)

    def _step_through_levels(self, bank: Bank, from_ma: float, to_ma: float, ms: float) -> None:
        """Fade by the host, with the chip's fade off."""
        start = max(n for n, ma in enumerate(self._levels) if ma <= from_ma)
        path = [self._levels[n] for n in walk(start, self._levels.index(to_ma))]
        if to_ma and not path[0]:
            del path[0]  # lit from the first moment, so that `enable` finds a fade to keep
        self._level(bank, path[0])
        plan = HostFadePlan(bank, tuple(path), partial(self._put, bank))
        self._step_by_host(Pace(ms=ms), [plan])

    def _chip_fade(self, bank: Bank, ma: float, rate_ms: float) -> None:
        fade, model = self.profile.fade, self.port.model
        key = model.is_still(self.port.now()) and (bank, ma, rate_ms, *model.registers.values())
        if (plan := self._fade_plans.get(key)) and bank not in self.curves.runs:
            self.port.apply(plan)
            self.cancel([bank])
            return
        draft = self.port.draft()
        assert fade is not None
        code, mask = self._code_for(ma), draft.mask(bank)
        lit = draft.enables() & mask
        floor = fade.start_code or 0
        # The start code is no fade's target: the chip fades to the next, and the host steps down.
        steps_down = bool(lit) and code == fade.start_code
        code += steps_down
        if fade.redirects and mask and (lit or ma):
            draft.fade_on(bank, rate_ms)
            draft.write({bank.level: code})
            self._light(draft, bank)
        elif lit and model.may_be_fading(bank, self.port.now()):
            if not self._same_fade(bank, code):
                self._queue(bank, ma, lambda: self._chip_fade(bank, ma, rate_ms))
                return
            draft.fade_on(bank, rate_ms)
        elif lit and (draft.need(bank.level) >= floor + steps_down or not ma):
            draft.fade_on(bank, rate_ms)
            draft.write({bank.level: code})
        elif mask and code > floor and not steps_down:
            self._fade_in(draft, bank, code, rate_ms)
        else:
            self._level(bank, ma)
            return
        is_plain = bank not in self.curves.runs  # a running curve affects which outputs are lit
        self._send(bank, draft)
        if steps_down:
            self._step_down_later(bank, ma, rate_ms)
        elif self._code(ma) is None:
            ramp = model.ramps.get(bank.name)
            end = max(ramp.end() if ramp else 0, self.port.now())
            self.port.context.at(self._keys[bank.name], end, lambda: self._darken(bank))
        elif key and is_plain:
            self._fade_plans.keep(key, draft.plan)

    def _same_fade(self, bank: Bank, code: int) -> bool:
        """Whether the running fade ends at this code. Its rate alone may change in mid-fade."""
        model, ramp = self.port.model, self.port.model.ramps.get(bank.name)
        return bool(ramp and model.field(bank.level) == code and self.port.now() < ramp.end())

    def _fade_in(self, draft: Draft, bank: Bank, code: int, rate_ms: float) -> None:
        """Draft a fade from dark. Where the datasheet prescribes five writes, all are made."""
        assert self.profile.fade is not None
        start = self.profile.fade.start_code
        draft.fade_off(bank, always=start is not None)
        draft.write({bank.level: start or 0})
        draft.fade_on(bank, rate_ms)
        draft.enable(draft.enables() | self.chosen_outputs(bank))
        draft.write({bank.level: code})

    def _queue(self, bank: Bank, ma: float, fade: Callable[[], None]) -> None:
        def start() -> None:
            self.cancel([bank])
            fade()

        self.curves.stop([bank], replaced=True)
        self.queued_ma[bank.name] = ma
        self._waiting.add(bank.name)
        self.port.context.at(self._keys[bank.name], self.port.model.fade_end(bank), start)
        message = (
            f"{self._title(bank)}: the fade to {milliamps(ma)} waits for the one that is running"
        )
        self.port.note("fade-queued", message)

    def _step_down_later(self, bank: Bank, ma: float, rate_ms: float) -> None:
        def step() -> None:
            self.queued_ma.pop(bank.name, None)
            draft = self.port.draft()
            draft.fade_off(bank)
            draft.write({bank.level: self._code_for(ma)})
            draft.fade_on(bank, rate_ms)
            self.port.apply(draft.plan)

        self.queued_ma[bank.name] = ma
        ramp, now = self.port.model.ramps.get(bank.name), self.port.now()
        in_step = max(ramp.end() if ramp else 0, now) + rate_ms / 1000
        self.port.context.at(
            self._keys[bank.name], max(in_step, self.port.model.fade_end(bank)), step
        )
        why = f"the chip cannot fade to {milliamps(ma)}, so the host takes the last step"
        self.port.note("last-step", f"{self._title(bank)}: {why}")

    def _darken(self, bank: Bank) -> None:
        draft = self.port.draft()
        draft.enable(draft.enables() & ~draft.mask(bank))
        self.port.apply(draft.plan)
