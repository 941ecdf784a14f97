"""Backlights whose current is a code times one gain that all outputs share."""

from collections.abc import Iterable, Sequence
from functools import partial
from math import ceil, floor

from ...profiles.chip import Bank
from ..chips.lightness import held_gain, nearest_lit
from ..commands.kinds import Pace
from ..events import NEAREST
from ..memo import Memo
from ..units import milliamps
from .lights import HostFadePlan, Lights, nearest, walk
from .port import Port
from .targets import Goals


class GainLights(Lights):
    """Remembers the current that was asked of each output, and picks the gain that fits them."""

    def __init__(self, port: Port) -> None:
        super().__init__(port)
        assert self.profile.gain is not None
        self._gain = self.profile.gain
        self._steps_ma = [ua / 1000 for ua in self._gain.steps_ua]
        # What was asked of a bank, and what it got: rounding must not add up as the gain moves.
        self._asked: dict[str, tuple[float, float | None]] = {}
        self._by_eye: set[str] = set()  # banks that no gain may round to dark
        self._held_gain = held_gain(self._gain, port.setup.max_ma)
        self._preparing = False  # for a curve
        self._known_finals = Memo[dict[str, float]]()
        self._known_banks = Memo[list[tuple[str, float, bool | None]]]()

    def set_gain(self, step_ua: float) -> None:
        step, draft = nearest(self._gain.steps_ua, step_ua), self.port.draft()
        draft.write({self._gain.field: self._gain.steps_ua.index(step)})
        self.port.vet(draft.plan)
        self.curves.stop(self.profile.backlight.banks)
        self.port.apply(draft.plan)
        self.cancel(self.profile.backlight.banks)
        if step != step_ua:
            self.port.note(NEAREST, f"{step_ua:g} µA is between steps; the nearest is {step:g} µA")

    def enable(self, mask: int) -> None:
        enables = self.port.model.enables or 0
        if self.host_fades and mask & ~enables:
            # A dark output's code may be rounded up for a gain that lasts only as long as a fade.
            if enables & ~mask:
                super().enable(enables & mask)
            model, wishes = self.port.model, self._wishes()
            unasked = {
                bank.name: model.target_ma(bank) or 0.0
                for bank in self.profile.backlight.banks
                if mask & (model.mask(bank) or 0) and bank.name not in wishes
            }
            self._tune({name: (ma, ma) for name, ma in unasked.items()}, light=())
        super().enable(mask)

    def level(self, goals: Goals, *, by_eye: bool = False) -> None:
        self._take_over(goals, by_eye)
        self._settle(goals, light=[bank for bank, ma in goals.items() if ma])
        self.cancel(goals)
        if goals and not by_eye:
            self._say_reached(list(goals), max(goals.values()))

    def fade(self, goals: Goals, pace: Pace, *, by_eye: bool = False) -> None:
        model = self.port.model
        self._take_over(goals, by_eye)
        spans = {bank.name: (self._lit_ma(bank), ma) for bank, ma in goals.items()}
        self._tune(spans, light=[bank for bank, ma in goals.items() if ma])
        self.cancel(goals)
        gain = model.field(self._gain.field) or 0
        finals = self._finals(self._wishes() | spans)
        walks: list[HostFadePlan] = []
        for bank, ma in goals.items():
            codes = walk(model.field(bank.level) or 0, self._goal_code(bank.name, ma, gain))
            path = tuple(code * self._steps_ma[gain] for code in codes)
            # The last step chooses the gain again, so it can end between two of this gain's steps.
            path = (*path[:-1], finals[bank.name]) if len(path) > 1 else path
            walks.append(HostFadePlan(bank, path, partial(self._put, bank, ma)))
        self._step_by_host(pace, walks)
        for _, path, put in walks:
            if len(path) == 1:
                put(path[0], True)

    def put(self, bank: Bank, ma: float, outputs: int) -> None:
        draft = self.port.draft()
        draft.change({bank.level: self._code_for(ma)})
        if outputs:
            draft.light(bank)
        self.port.apply(draft.plan)

    def prepare_for_curves(self, banks: Sequence[Bank]) -> None:
        self._take_over(banks, by_eye=False)
        self.cancel(banks)
        self.port.wake()
        if self.port.draft().need(self._gain.field) != self._held_gain:
            self._preparing = True
            try:  # as if on their way to dark, so that these are rounded down
                self._tune({bank.name: (self._lit_ma(bank), 0.0) for bank in banks}, light=())
            finally:
                self._preparing = False
        for bank in banks:
            self._asked.pop(bank.name, None)

    def path_ma(self, bank: Bank, from_ma: float, to_ma: float) -> tuple[float, ...]:
        gain = self._best_gain(self._wishes() | {bank.name: (from_ma, to_ma)})
        codes = walk(self._code(from_ma, gain), self._code(to_ma, gain))
        return tuple(code * self._steps_ma[gain] for code in codes)

    def _take_over(self, banks: Iterable[Bank], by_eye: bool) -> None:
        """End these banks' curves before a gain is chosen, since the last to end frees the gain."""
        self.curves.stop(banks := list(banks), replaced=True)
        names = {bank.name for bank in banks}
        self._by_eye = self._by_eye | names if by_eye else self._by_eye - names

    def _lit_ma(self, bank: Bank) -> float:
        model = self.port.model
        return (model.target_ma(bank) or 0.0) if model.enabled(bank) else 0.0

    def _code_for(self, ma: float) -> int:
        return self._code(ma, self.port.model.field(self._gain.field) or 0)

    def _names(self, banks: Sequence[Bank]) -> str:
        return self.profile.only_output(banks[0].name) if len(banks) == 1 else "all"

    def _put(self, bank: Bank, goal: float, ma: float, last: bool) -> None:
        if last:
            self._settle({bank: goal}, light=())
            if bank.name not in self._by_eye:
                self._say_reached([bank], goal)
            return
        draft, wishes = self.port.draft(), self._wishes() | {bank.name: (ma, goal)}
        # The gain may have moved since the path was laid, and the output and its goal with it.
        most = max(self.port.model.target_ma(bank) or 0.0, self._finals(wishes)[bank.name])
        gain = draft.need(self._gain.field)
        draft.change({bank.level: self._code(min(ma, most), gain, down=True)})
        self.port.apply(draft.plan)

    def _say_reached(self, banks: Sequence[Bank], wanted: float) -> None:
        got = self.port.model.target_ma(banks[0]) or 0.0
        final = self._finals(self._wishes()).get(banks[0].name, got) if self.host_fades else got
        self._say_rounded(self._names(banks), wanted, final)
        if got != final:
            message = f"{self._names(banks)} is {milliamps(got)} until the other fades end"
            self.port.note("gain-held", message)

    def _settle(self, goals: Goals, *, light: Sequence[Bank]) -> None:
        self._tune({bank.name: (ma, ma) for bank, ma in goals.items()}, light=light)

    def _goal_code(self, name: str, ma: float, gain: int) -> int:
        """The code at which a bank rests, if this is asked of it."""
        if name not in self._by_eye:
            return self._code(ma, gain)
        step, below = self._steps_ma[gain], self._code(ma, gain, down=True)
        codes = {max(1, below), max(1, self._code((below + 1) * step, gain))}
        return round(
            nearest_lit([n * step for n in sorted(codes)], ma, self.port.setup.max_ma) / step
        )

    def _code(self, ma: float, gain: int, *, down: bool = False) -> int:
        step = self._steps_ma[gain]
        code = floor(ma / step + 1e-9) if down else ceil(ma / step - 0.5 - 1e-9)
        return min(code, self._gain.max_code, floor(self.port.setup.max_ma / step + 1e-9))

    def _wishes(self) -> dict[str, tuple[float, float]]:
        """The current that each bank in use should have now, and where it is going."""
        wishes: dict[str, tuple[float, float]] = {}
        for name, present, enabled in self._banks():
            asked, got = self._asked.get(name, (0.0, None))
            if name in self.host_fades:
                wishes[name] = (present, asked)
            elif got == present:
                wishes[name] = (asked, asked)
            elif enabled:
                wishes[name] = (present, present)
        return wishes

    def _banks(self) -> list[tuple[str, float, bool | None]]:
        """Each bank's name and current, and whether it is on."""
        model, banks = self.port.model, self.profile.backlight.banks
        key = tuple(model.registers.values())
        return self._known_banks.get(key) or self._known_banks.keep(
            key, [(bank.name, model.target_ma(bank) or 0.0, model.enabled(bank)) for bank in banks]
        )

    def _best_gain(self, wishes: dict[str, tuple[float, float]]) -> int:
        """The gain with the least squared error, among those that reach every current."""
        if self._gain_is_held():
            return self._held_gain
        present = self.port.model.field(self._gain.field)
        highest = max((max(wish) for wish in wishes.values()), default=0)

        def cost(gain: int) -> tuple[bool, float, bool, float]:
            step = self._steps_ma[gain]
            error = sum(
                (self._goal_code(name, goal, gain) * step - goal) ** 2
                for name, (_, goal) in wishes.items()
            )
            # Among equals a fade takes the finest steps, and a level leaves the gain alone.
            moving = any(now != goal for now, goal in wishes.values())
            reaches = step * self._gain.max_code >= highest - 1e-9
            return not reaches, round(error, 12), gain != present and not moving, step

        return min(range(len(self._steps_ma)), key=cost)

    def _finals(self, wishes: dict[str, tuple[float, float]]) -> dict[str, float]:
        """The current that each bank will have once every fade is over."""
        goals = [(name, goal) for name, (_, goal) in wishes.items()]
        present, held = self.port.model.field(self._gain.field), self._gain_is_held()
        key = *goals, present, held, *self._by_eye
        if (finals := self._known_finals.get(key)) is not None:
            return finals
        gain = self._best_gain({name: (goal, goal) for name, goal in goals})
        step = self._steps_ma[gain]
        finals = {name: self._goal_code(name, goal, gain) * step for name, goal in goals}
        return self._known_finals.keep(key, finals)

    def _gain_is_held(self) -> bool:
        return self._preparing or bool(self.curves.runs)

    def _tune(self, changes: dict[str, tuple[float, float]], *, light: Sequence[Bank]) -> None:
        model, draft = self.port.model, self.port.draft()
        banks, wishes = self.profile.backlight.banks, self._wishes() | changes
        before = {bank.name: model.target_ma(bank) or 0.0 for bank in banks}
        old_gain, gain = draft.need(self._gain.field), self._best_gain(wishes)
        # A fade can need a coarser gain for a while, which must round no output up meanwhile.
        finals = self._finals(wishes)
        # Whichever of gain and codes falls goes first, so that no product of old and new is high.
        if gain < old_gain:
            draft.write({self._gain.field: gain})
        for bank in banks:
            if bank.name in wishes:
                now, goal = wishes[bank.name]
                old = before[bank.name] if model.enabled(bank) else 0.0
                most = self._code(max(old, finals[bank.name]), gain, down=True)
                resting = now == goal
                wanted = (
                    self._goal_code(bank.name, now, gain)
                    if resting
                    else self._code(now, gain, down=True)
                )
                code = min(wanted, most)
                if goal and bank.name in self._by_eye and (resting or now):
                    code = max(code, 1)
                (draft.write if bank.name in changes else draft.change)({bank.level: code})
            elif gain > old_gain and draft.need(bank.level) > 1:
                draft.change({bank.level: self._code(before[bank.name], gain)})
        if gain > old_gain:
            draft.write({self._gain.field: gain})
        draft.light(*light)
        self.port.apply(draft.plan)
        for name, (now, goal) in wishes.items():
            bank = self.profile.banks[name]
            got = model.target_ma(bank) or 0.0
            self._asked[name] = (goal, got if now == goal else None)
            if name not in changes and now == goal and got != before[name] and model.enabled(bank):
                say = self.port.note if got else self.port.problem
                say("rescaled", f"{self._names([bank])} is {milliamps(got)} at the new gain")
