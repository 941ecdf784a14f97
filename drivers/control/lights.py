"""What every kind of backlight shares: enables, and fades that the host steps."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence

from ...profiles.chip import Bank
from ..chips.model import Model
from ..chips.snapshot import HostFade
from ..events import Fade
from ..units import milliamps
from .port import Port

HOST_RATE_MS = 16.0


def nearest(steps: Iterable[float], wanted: float) -> float:
    """The lower step wins a tie."""
    return min(steps, key=lambda step: (round(abs(step - wanted), 9), step))


def walk(start: int, end: int) -> range:
    """From one to the other, both included."""
    return range(start, end + 1) if end >= start else range(start, end - 1, -1)


def default_rate_ms(model: Model, bank: Bank) -> float:
    """The chip's present rate, else its slowest."""
    if not (bank.fade_rate and model.profile.fade):
        return HOST_RATE_MS
    return round((model.step_s(bank) or 0) * 1000, 6) or max(model.profile.fade.rates_ms)


class Lights(ABC):
    def __init__(self, port: Port) -> None:
        self.port = port
        self.profile = port.setup.profile
        self.host_fades: dict[str, HostFade] = {}
        self.queued_ma: dict[str, float] = {}

    @abstractmethod
    def level(self, banks: Sequence[Bank], ma: float) -> None: ...

    @abstractmethod
    def fade(self, banks: Sequence[Bank], ma: float, rate_ms: float | None) -> None: ...

    @abstractmethod
    def path_ma(self, bank: Bank, from_ma: float, to_ma: float) -> tuple[float, ...]:
        """The currents that a fade passes, both ends included."""

    def rate_ms(self, bank: Bank, asked: float | None) -> float:
        return asked or default_rate_ms(self.port.model, bank)

    def enable(self, mask: int) -> None:
        model, draft = self.port.model, self.port.draft()
        for bank in self.profile.backlight.banks:
            # A fade that went on in the dark must not show its present step on the way to less.
            lighting = mask & (model.mask(bank) or 0) and not model.enabled(bank)
            if lighting and model.step_s(bank) and model.may_be_fading(bank, self.port.now()):
                draft.fade_off(bank)
        draft.enable(mask)
        self.port.apply(draft.plan)
        # What is left pending of a lit bank would be its darkening, which this overrules.
        self.cancel(
            bank
            for bank in self.profile.backlight.banks
            if not (model.enabled(bank) and bank.name in (*self.host_fades, *self.queued_ma))
        )

    def busy_until(self, bank: Bank) -> float:
        timer = self.port.rig.timers.get(self._key(bank))
        return max(self.port.model.fade_end(bank), timer.t if timer else 0)

    def cancel(self, banks: Iterable[Bank]) -> None:
        """Drop what the host still meant to do for these banks."""
        for bank in banks:
            self.port.rig.timers.pop(self._key(bank), None)
            self.host_fades.pop(bank.name, None)
            self.queued_ma.pop(bank.name, None)

    def _key(self, bank: Bank) -> tuple[str, str]:
        return self.port.setup.name, f"bank {bank.name}"

    def _say_rounded(self, what: str, wanted: float, got: float) -> None:
        if abs(wanted - got) > 1e-9:
            self.port.note(
                f"{what}: {wanted:g} mA is between steps; the nearest is {milliamps(got)}"
            )

    def _step_by_host(
        self,
        bank: Bank,
        path: tuple[float, ...],
        rate_ms: float,
        put: Callable[[float, bool], None],
    ) -> None:
        """`put` gets each current after the first, and whether it is the last."""
        port, step_s, steps = self.port, rate_ms / 1000, len(path) - 1

        def plan(done: int, due: float) -> None:
            if done < steps:
                self.host_fades[bank.name] = HostFade(path, done, step_s)
                port.rig.at(self._key(bank), due, lambda: step(done + 1, due))

        def step(index: int, due: float) -> None:
            self.host_fades.pop(bank.name, None)
            put(path[index], index == steps)
            # A slow bus stretches the fade; no step is skipped.
            plan(index, max(due + step_s, port.now()))

        name, ms = port.setup.name, round(steps * rate_ms, 6)
        port.rig.emit(Fade(port.now(), name, bank.name, steps, ms, path[0], path[-1], "host"))
        plan(0, port.now() + step_s)
