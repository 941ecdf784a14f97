"""SemPulse from a serial port, timed by its hardware. Holding the line low is a break."""

import errno
from collections.abc import Callable

from ...errors import HardwareError
from ...system.clock import Clock
from ...wire import uart
from ...wire.sempulse import Train
from ..base import Attempt, Disconnected, LineTraits
from .serial_port import FAILURES, close_port, error_number, is_ch340, open_port

_QUIET_S = 0.012  # a bus reset, after opening and between writes
_HOLD_S = 0.001
# For a CH340 with no break, Linux sends a NUL at 46 baud, and waits 240 ms for it.
_BREAK_BLOCKS_S = 0.3
_NO_BREAK = (errno.EOPNOTSUPP, errno.ENOTTY, errno.EINVAL, errno.EPIPE)
_CH340_WARNING = "some CH340s cannot hold a break, so the chip may wake again after 0.2 s"


class UartLine:
    """A SemPulse line on a serial port. It leaves the line idle for a bus reset between writes."""

    def __init__(self, device: str, clock: Clock, *, needs_break: bool) -> None:
        self._device = device
        self._clock = clock
        self._port = open_port(device)
        warning = _CH340_WARNING if is_ch340(device) else ""
        self.traits = LineTraits(_QUIET_S - _HOLD_S, _BREAK_BLOCKS_S, warning)
        try:
            # This also ends a break that the last run left, which closing does not on an FT232R.
            if not self._set_break(False) and needs_break:
                raise self._no_break()
        except HardwareError:
            self.close()
            raise

    def close(self) -> None:
        close_port(self._port)

    def check(self) -> None:
        self._use(lambda: self._port.in_waiting)

    def set(self, high: bool) -> None:
        if not self._set_break(not high) and not high:
            raise self._no_break()

    def send(self, register: int, value: int) -> list[Attempt]:
        data, baud = uart.encode(register, value), self._port.baudrate
        self._clock.sleep_until(self._quiet_at)
        start = self._clock.now()
        self._use(lambda: self._port.write(data))
        self._use(self._port.flush)
        # A USB adapter can report the drain before the last byte has left it.
        sent = max(self._clock.now(), start + len(data) * uart.BITS_A_BYTE / baud)
        self._clock.sleep_until(sent + _HOLD_S)
        self._quiet_at = sent + _QUIET_S
        return [Attempt(start, Train(baud=baud))]

    def _set_break(self, on: bool) -> bool:
        """Begin or end a break. Returns whether the port supports one."""
        failure = self._use(lambda: setattr(self._port, "break_condition", on), _NO_BREAK)
        self._quiet_at = self._clock.now() + _QUIET_S
        return failure is None

    def _no_break(self) -> HardwareError:
        return HardwareError(
            f"{self._device} cannot send a break, which a reset or a shutdown needs",
            'Use another adapter, such as an FT232R. Or set on_open = "keep", and do without both.',
        )

    def _use(self, action: Callable[[], object], allowed: tuple[int, ...] = ()) -> Exception | None:
        """Run an action on the port. Returns an `allowed` failure; others raise Disconnected."""
        while True:
            try:
                action()
            except FAILURES as error:
                if error_number(error) in allowed:
                    return error
                if error_number(error) != errno.EINTR:  # which Python does not retry for these
                    cause = f"{self._device} has gone ({error})"
                    raise Disconnected(cause, "Plug it in again.") from None
            else:
                return None
