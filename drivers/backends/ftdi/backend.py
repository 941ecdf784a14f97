"""I2C, SemPulse, EN and FLEN on one port of an FTDI adapter."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from typing import Any, TypeVar

from pyftdi.i2c import I2cController

from ....profiles.bench import BenchConfig, ChipSetup
from ...config.pins import pin_number
from ...errors import HardwareError
from ...events import Note, warning
from ...system.clock import Clock
from ...wire.sempulse import Train
from ..base import Attempt, Backend, BackendTiming, BurstStep, Disconnected, LineTraits, Sent
from . import adapters, mpsse
from .bus import REMEDY, FtdiBus, need_acknowledges
from .devices import release
from .errors import explained

T = TypeVar("T")
_REPLY_GRACE_S = 1.0
_TRANSFER_BYTES = 4096  # pyftdi would cut a poll's frame in two, at the size of the FIFO
# Each of pyftdi's I2C transfers ends by waiting out this timer, whose default is 16 ms.
_LATENCY_MS = 1
# A probe is one USB round trip a byte, and a long frame has an 11 ms lead-in.
_HIGH_SPEED = BackendTiming(
    0.03, i2c_s=0.015, pulse_train_s=0.02, pulse_exact=True, pulse_blocks=True
)
_FULL_SPEED = replace(_HIGH_SPEED, i2c_s=0.03, pulse_train_s=0.025)


def _bit(pin: str | None) -> int:
    return 1 << pin_number(pin or "")


def _keep_patience(ftdi: Any) -> None:
    """Lengthen pyftdi's read timeout, which counts turns of the latency timer and would be 4 ms."""
    read = ftdi.read_data_bytes

    def read_patiently(size: int, attempt: int = 1, request_gen: object = None) -> bytearray:
        return read(size, attempt if attempt == 1 else attempt * 16 // _LATENCY_MS, request_gen)

    ftdi.read_data_bytes = read_patiently


class FtdiBackend(Backend):
    """A back end on one MPSSE port. It tracks the pins' levels and the frame that is playing."""

    no_answer_remedy = REMEDY
    bus_shows_loss = True

    def __init__(self, config: BenchConfig, clock: Clock) -> None:
        self.title = config.device or "ftdi:///1"
        self.clock = clock
        self.i2c = self.meter_bus = FtdiBus(self)
        self._url = self.title
        self.timing, self.packet = _HIGH_SPEED, mpsse.HIGH_SPEED_PACKET
        roles = [pin for setup in config.setups().values() for pin in setup.pins().items()]
        self._resting = mpsse.Pins(
            sum(_bit(pin) for _, pin in roles),
            sum(_bit(pin) for role, pin in roles if role != "flen"),
        )
        self.pins = self._resting
        self._controller: I2cController | None = None
        self._device: Any = None
        self._playing: mpsse.MpsseFrame | None = None  # until the last of its replies has come
        self._replies = bytearray()

    def open(self) -> list[Note]:
        # After a replug it must be the same adapter, and not whichever is there then.
        self.claims = tried = list[str]()
        claimed = adapters.claim(self.lasting_device or self.title, tried)
        device, port = claimed.device, claimed.port
        self._url, self.lasting_device = claimed.url, claimed.lasting_url
        self.bus_id = f"ftdi-{claimed.serial}-{port}"
        controller, self.pins = I2cController(), self._resting
        try:
            with explained():
                _keep_patience(controller.ftdi)
                controller.set_retry_count(1)  # pyftdi would repeat a refused write unseen
                # No `direction` or `initial` here: they miss the cache that each I2C transfer
                # restores the pins from. And one set_direction only: a second replaces the first.
                options: dict[str, Any] = {"interface": port, "frequency": mpsse.I2C_HZ}
                options["latency"] = _LATENCY_MS
                controller.configure(device, **options)
                controller.ftdi.write_data_set_chunksize(_TRANSFER_BYTES)
                # 512, but 64 behind a USB isolator or a full-speed hub.
                self.packet = device.get_active_configuration()[port - 1, 0][0].wMaxPacketSize
                if self.pins.mask:
                    controller.set_gpio_direction(self.pins.mask, self.pins.mask)
                    controller.write_gpio(self.pins.levels)
        except HardwareError:
            with suppress(OSError, ValueError):
                controller.close()
            release(device)
            raise
        self._controller, self._device = controller, device
        self.timing = _HIGH_SPEED if self.packet >= mpsse.HIGH_SPEED_PACKET else _FULL_SPEED
        try:
            self.exchange(mpsse.set_up_frame(self.pins))
            return [*(warning(0, "adapter", w) for w in claimed.warnings), *self._free_the_bus()]
        except HardwareError:
            self.close()
            raise

    def _free_the_bus(self) -> list[Note]:
        """Clock SCL until SDA is free. A chip that a killed run left in mid-read holds it low."""

        def levels(pulled: int) -> int:
            return self.exchange(mpsse.lines_frame(self.pins, pulled))[0]

        if not (idle := levels(0)) & mpsse.SCL:
            return [warning(0, "bus-fault", "SCL (AD0) is held low, so no I2C chip can answer")]
        for _ in range(0 if idle & mpsse.SDA_IN else 9):
            levels(mpsse.SCL)
            if levels(0) & mpsse.SDA_IN:
                levels(mpsse.SDA)  # a start, and then a stop
                levels(0)
                freed = "SDA was low, as after a transfer that was cut short, and is free again"
                return [Note(0, freed, code="bus-freed")]
        return []

    def opened(self) -> list[tuple[str, str]]:
        return [(self._url, "FTDI adapter")] if self._controller else []

    def close(self) -> None:
        if controller := self._controller:
            with suppress(HardwareError):
                self.use(lambda _: None)
            self._controller, self._playing = None, None
            with suppress(OSError, ValueError):
                controller.close()
            release(self._device)

    def check(self) -> None:
        self.use(lambda controller: controller.read_gpio())

    def use(self, action: Callable[[I2cController], T]) -> T:
        """Run an action on the port, after any frame's replies, which I2C would read as ACKs."""
        if self._playing:
            self.replies(self._playing.replies)
        with explained(Disconnected):
            return action(self._need_controller())

    def play(self, frame: mpsse.MpsseFrame) -> bytearray:
        """Start a frame and return at once, with the buffer that `replies` will fill."""
        self.use(lambda controller: controller.ftdi.write_data(frame.data))
        self._playing, self._replies = frame, bytearray()
        return self._replies

    def exchange(self, frame: mpsse.MpsseFrame) -> bytearray:
        """Play a frame to its end, and return its replies."""
        replies = self.play(frame)
        self.replies(frame.replies)
        return replies

    def replies(self, count: int) -> None:
        """Wait until the frame that is playing has given `count` replies."""
        ftdi, frame, self._playing = self._need_controller().ftdi, self._playing, None
        if frame is None:
            return
        give_up = time.monotonic() + frame.seconds + _REPLY_GRACE_S
        with explained(Disconnected):
            while len(self._replies) < count:
                # Looked at before the read, so that a stall of ours is not taken for its silence.
                last_try = time.monotonic() > give_up
                self._replies += ftdi.read_data_bytes(count - len(self._replies), 4)
                if last_try and len(self._replies) < count:
                    raise TimeoutError("it did not finish a frame")
        self._playing = frame if count < frame.replies else None

    def _need_controller(self) -> I2cController:
        if self._controller is None:
            raise Disconnected("the FTDI adapter is not open", "Plug it in again.")
        return self._controller

    def line(self, chip: ChipSetup) -> "_FtdiLine":
        return _FtdiLine(self, _bit(chip.config.spif), chip)

    def en(self, chip: ChipSetup) -> "_FtdiPin":
        return _FtdiPin(self, _bit(chip.config.en))

    def flen(self, chip: ChipSetup) -> "_FtdiFlen":
        return _FtdiFlen(self, _bit(chip.config.flen))

    def flash_timer(self, chip: ChipSetup) -> "_QueuedFlash":
        return _QueuedFlash(self, *chip.profile.flash_off)

    def burst_player(self, chip: ChipSetup) -> "_QueuedBurst":
        return _QueuedBurst(self, chip)


@dataclass
class _FtdiPin:
    """One of the port's pins."""

    port: FtdiBackend
    bit: int

    def set(self, high: bool) -> None:
        pins = self.port.pins
        levels = pins.levels | self.bit if high else pins.levels & ~self.bit
        self.port.use(lambda controller: controller.write_gpio(levels))
        self.port.pins = mpsse.Pins(pins.mask, levels)
        self.port.check()  # a round trip, so that a wait after this counts from the edge


class _FtdiFlen(_FtdiPin):
    """FLEN, whose pulse is one frame that the adapter times."""

    _falls_at = 0.0

    def pulse(self, seconds: float) -> float:
        start = self.port.clock.now()
        self.port.play(mpsse.pulse_frame(self.port.pins, self.bit, seconds))
        self._falls_at = start + seconds
        return start

    def finish(self) -> float:
        self.set(False)  # which waits for the frame
        return self._falls_at


@dataclass
class _FtdiLine(_FtdiPin):
    """A SemPulse pin, whose write is one frame."""

    chip: ChipSetup
    traits = LineTraits()

    def send(self, register: int, value: int) -> list[Attempt]:
        timing = self.chip.pulse_us, self.chip.hold_us, self.port.packet
        frame = mpsse.write_frame(self.port.pins, self.bit, register, value, *timing)
        start = self.port.clock.now()
        self.port.exchange(frame)
        return [Attempt(start + frame.lead_in_s, Train(frame.pulse_us, frame.hold_us))]


@dataclass
class _QueuedFlash:
    """A flash with FLEN tied high, as one frame. The port is busy until it ends."""

    port: FtdiBackend
    address: int
    register: int
    off: int
    # When the last write begins, the replies, and how many of those are due.
    _ending: tuple[float, bytearray, int] | None = None

    def start(self, value: int, seconds: float, until: float) -> Sent:
        port = self.port
        writes = self.address, self.register, value, self.off
        frame = mpsse.flash_frame(port.pins, *writes, seconds, port.packet)
        t = port.clock.now() + frame.lead_in_s
        replies = port.play(frame)
        self._ending = (t + seconds, replies, frame.replies)
        port.replies(mpsse.WRITE_REPLIES + mpsse.READ_REPLIES)
        need_acknowledges(self.address, replies[: mpsse.WRITE_REPLIES])
        return Sent(t, mpsse.WRITE_S, mpsse.value_read(replies[mpsse.WRITE_REPLIES :]))

    def finish(self) -> Sent | None:
        if self._ending is None:
            return None
        (t, replies, due), self._ending = self._ending, None
        self.port.use(lambda _: None)
        if len(replies) < due:
            return None  # the adapter was lost before it had played the frame
        need_acknowledges(self.address, replies[-mpsse.WRITE_REPLIES :])
        look = replies[mpsse.WRITE_REPLIES + mpsse.READ_REPLIES : -mpsse.WRITE_REPLIES]
        return Sent(t, mpsse.WRITE_S, found=mpsse.value_read(look))

    def cancel(self) -> Sent | None:
        return self.finish()


@dataclass
class _QueuedBurst:
    """A burst as one frame. It cannot be cut short, and the port is busy until it ends."""

    port: FtdiBackend
    chip: ChipSetup

    def start(self, steps: Sequence[BurstStep]) -> float:
        port, (address, register, _) = self.port, self.chip.profile.flash_off
        flen = _bit(self.chip.config.flen) if self.chip.config.flen else 0
        frame = mpsse.burst_frame(port.pins, flen, address, register, steps, port.packet)
        start = port.clock.now() + frame.lead_in_s
        self._replies, self._taken = port.play(frame), 0
        self._steps = deque(replace(step, t=start + step.t) for step in steps)
        return start

    def made(self, until: float | None = None) -> list[BurstStep]:
        made: list[BurstStep] = []
        while self._steps and self._steps[0].t <= (until or self.port.clock.now()):
            first, step = self._taken, self._steps.popleft()
            self._taken += mpsse.step_replies(step)
            if len(self._replies) < self._taken:
                self.port.replies(self._taken)
            if len(answer := self._replies[first : self._taken]) < self._taken - first:
                raise Disconnected("the FTDI adapter was lost in a burst", "Plug it in again.")
            if step.value is not None:
                need_acknowledges(self.chip.profile.flash_off[0], answer[-mpsse.WRITE_REPLIES :])
            made.append(replace(step, found=mpsse.value_read(answer[: -mpsse.WRITE_REPLIES])))
        return made

    def finish(self) -> list[BurstStep]:
        self.port.use(lambda _: None)
        return self.made(inf)
