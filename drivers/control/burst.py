"""A burst of flashes: its steps for the back end, and following what the back end has made."""

from collections.abc import Sequence

from ..backends.base import LOOK_AFTER_S, BurstStep, Sent
from ..errors import HardwareError
from ..events import Pin
from ..text.units import duration
from ..wire.i2c import I2C_WRITE_S
from .i2c_port import I2cPort, Moment

_ASK_AGAIN_S = 0.002
_MOST_LOOKS = 2  # with more, four pulses would not fit the smallest FTDI adapter's FIFO
PulseSpan = tuple[float, float, int]  # a pulse's start, its end and its flash register value


def burst_steps(spans: Sequence[PulseSpan], off: int, *, wired: bool) -> list[BurstStep]:
    """With FLEN wired its edges make the pulses, and each new current is written in mid-gap."""
    steps: list[BurstStep] = []
    longest = sorted(spans, key=lambda span: span[1] - span[0])[-_MOST_LOOKS:]
    for before, (start, end, value) in zip([None, *spans], spans, strict=False):
        if not wired:
            looks = (start, end, value) in longest and end - start > LOOK_AFTER_S
            steps += [BurstStep(start, value, lights=True), BurstStep(end, off, looks=looks)]
            continue
        if before and before[2] != value:
            looks = start - before[1] > LOOK_AFTER_S  # which leaves the gap room for it
            steps.append(BurstStep((before[1] + start) / 2, value, looks=looks))
        steps += [BurstStep(start, flen=True, lights=True), BurstStep(end)]
    return steps


class Burst:
    """Plays one burst through the back end, and keeps the model and the log in step with it."""

    def __init__(self, port: I2cPort, spans: Sequence[PulseSpan]) -> None:
        self._port = port
        self._player = port.context.backend.burst_player(port.setup)
        _, self._register, self._off = port.setup.profile.flash_off
        self._wired = bool(port.setup.config.flen)
        self._first_value = spans[0][2]
        self._steps = burst_steps(spans, self._off, wired=self._wired)
        self._key = (port.setup.name, "burst")
        self._start = 0.0
        self._made = 0
        self._faults: list[str] = []
        self.lit_s = 0.0
        self.dark_at: Moment | None = None  # of its last light, once that was seen to end

    def start(self) -> float:
        """Begin, and return the time of the first light."""
        port = self._port
        port.prepare()
        if self._wired:
            port.transfer(self._register, self._first_value, forced=False, for_flash=True)
        self._start = port.on_bus(lambda: self._player.start(self._steps))
        self._follow_later()
        return self._start

    def finish(self) -> None:
        """End the burst if it is still running, and report a step that was late or left out."""
        port = self._port
        port.context.cancel(self._key)
        ran_its_time = port.now() >= self._start + self._steps[-1].t - 1e-9
        try:
            self._log(port.on_bus(self._player.finish))
        except HardwareError:
            self.dark_at = None
            port.model.flen = True  # FLEN may be high, and this makes the switch take it low
            raise
        if ran_its_time and self._made < len(self._steps):
            self._faults.append("a pulse was left out")
        for fault in self._faults[:1]:
            port.problem("burst-late", f"the burst's timing failed, and {fault}")
        if port.model.registers[self._register] == self._off:
            port.read_back(self._register, self._off)

    def _follow_later(self) -> None:
        port = self._port
        if ahead := [t for step in self._steps if (t := self._start + step.t) > port.now() + 1e-9]:
            port.context.at(self._key, ahead[0], self._follow)
        if self._made < len(self._steps) - len(ahead):  # a helper has yet to make one that is due
            port.context.at(self._key, port.now() + _ASK_AGAIN_S, self._follow)

    def _follow(self) -> None:
        self._log(self._port.on_bus(self._player.made))
        self._follow_later()

    def _log(self, made: Sequence[BurstStep]) -> None:
        port, model = self._port, self._port.model
        for step in made:
            since = model.flash_since
            if step.value is None:
                model.set_flen(step.t, step.flen)
                port.changed = True
                port.context.emit(Pin(step.t, port.setup.name, "flen", step.flen))
            else:
                if self._wired and since is not None:
                    self._faults.append("a current was changed in mid-pulse")
                sent = Sent(step.t - I2C_WRITE_S, I2C_WRITE_S, found=step.found)
                port.log_write(sent, self._register, step.value)
            if model.flash_since is not None:
                self.dark_at = None
            elif since is not None:
                self.lit_s, self.dark_at = self.lit_s + step.t - since, Moment(step.t, step.t)
            self._judge(step)

    def _judge(self, step: BurstStep) -> None:
        if self._made < len(self._steps):
            late_s = step.t - self._start - self._steps[self._made].t
            if late_s > self._port.context.backend.timing.late_s:
                self._faults.append(f"a step came {duration(round(late_s * 1000))} late")
        self._made += 1
