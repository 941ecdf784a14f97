"""FTDI's MPSSE as its application note describes it: commands in, timed pin edges out."""

from collections import deque

SCL, SDA_OUT, SDA_IN = 1, 2, 4
_SET_BITS_S = 0.05e-6
_CLOCKED = (0x8E, 0x8F, 0x11, 0x13, 0x20, 0x22)
_ARGUMENTS = {
    0x80: 2,
    0x82: 2,
    0x86: 2,
    0x8E: 1,
    0x8F: 2,
    0x9E: 2,
    0x11: 3,
    0x13: 2,
    0x20: 2,
    0x22: 1,
}


class Mpsse:
    def __init__(self, board, pulled_down):
        self.board = board
        self.t = 0.0
        self.replies = deque()  # (time, byte)
        self.sends = deque()  # when it was told to send its replies at once
        # What a killed program may leave behind, and a reset does not clear.
        self.adaptive = False
        self.stale_divisor = None  # the clock that stands until the divisor is set a second time
        self.scl_rises = 0
        self.bus = deque(maxlen=2000)  # (time, SCL, SDA) at each change
        self.sda_stuck = False
        self._resistors = 0xFF & ~pulled_down
        self._pins = self._resistors
        self._target = _Target(board)
        self.reset(0.0)

    def reset(self, t):
        """Out of MPSSE, every pin goes to its resistor."""
        self.t = t
        self.board.forget_after(t)
        self._pending, self._stalled = b"", False
        self.sends.clear()
        self._levels, self._driven, self._open_drain = 0, 0, 0
        self._divisor, self._by_five, self._three_phase = 0, True, False
        self._settle()

    def abandon_a_read(self, address):
        """As a killed program leaves the bus: the chip holds SDA low for its next bit."""
        target = self._target
        target._device, target._next = self.board.select(self.t, address), "read"
        target._state, target._bits, target._byte, target.sda = "read", 1, 0, False
        target._sending = target._device.read()

    def feed(self, t, packet):
        """Commands may straddle packets."""
        self.t = max(self.t, t)
        data, at = self._pending + packet, 0
        while at < len(data) and at + (size := 1 + _ARGUMENTS.get(data[at], 0)) <= len(data):
            self._execute(data[at], *data[at + 1 : at + size])
            at += size
        self._pending = data[at:]

    @property
    def _clock_s(self):
        period = (self._divisor + 1) * 2 / (12e6 if self._by_five else 60e6)
        return period * (1.5 if self._three_phase else 1)

    def _execute(self, command, a=0, b=0, c=0):
        # With adaptive clocking each clock waits for an echo on AD7, which never comes.
        self._stalled |= self.adaptive and command in _CLOCKED
        if self._stalled:
            return
        if command == 0x80:
            self._levels, self._driven = a, b
            self.t += _SET_BITS_S
            self._settle()
        elif command in (0x81, 0x83):
            self.replies.append((self.t, self._pins if command == 0x81 else 0xFF))
        elif command == 0x86:
            self._divisor, self.stale_divisor = self.stale_divisor or a | b << 8, None
        elif command in (0x96, 0x97):
            self.adaptive = command == 0x96
        elif command == 0x87:
            self.sends.append(self.t)
        elif command in (0x8A, 0x8B):
            self._by_five = command == 0x8B
        elif command in (0x8C, 0x8D):
            self._three_phase = command == 0x8C
        elif command in (0x8E, 0x8F):
            self._idle_clocks(a + 1 if command == 0x8E else 8 * ((a | b << 8) + 1))
        elif command == 0x9E:
            self._open_drain = a
        elif command in (0x11, 0x13):
            byte, count = (c, 8) if command == 0x11 else (b, a + 1)
            for bit in range(count):
                self._levels = self._levels & ~SDA_OUT | SDA_OUT * (byte >> 7 - bit & 1)
                self._settle()
                self._clock()
        elif command in (0x20, 0x22):
            value = 0
            for _ in range(8 if command == 0x20 else a + 1):
                value = value << 1 | self._clock()
            self.replies.append((self.t, value))
        else:
            assert command in (0x82, 0x85), f"unknown MPSSE command {command:#x}"

    def _idle_clocks(self, count):
        if self._driven & SCL:
            self.scl_rises += count
        self.t += count * self._clock_s

    def _clock(self):
        """The data's set-up, the pulse, and with three phases the data's hold, all as long."""
        phase_s = self._clock_s / (3 if self._three_phase else 2)
        self.t += phase_s
        self._levels ^= SCL
        self._settle()
        sample = bool(self._pins & SDA_IN)
        self.t += phase_s
        self._levels ^= SCL
        self._settle()
        self.t += phase_s * self._three_phase
        return sample

    def _settle(self):
        was = self._pins
        pins = self._levels & self._driven | self._resistors & ~self._driven
        scl, host_sda = bool(pins & SCL), bool(pins & SDA_OUT)
        if not self.sda_stuck:
            self._target.see(self.t, scl, host_sda)
        sda = host_sda and self._target.sda and not self.sda_stuck
        self._pins = pins & ~(SDA_OUT | SDA_IN) | (SDA_OUT | SDA_IN) * sda
        self.scl_rises += scl and not was & SCL
        if (was ^ self._pins) & (SCL | SDA_IN):
            self.bus.append((self.t, scl, sda))
        for bit in range(3, 8):
            if (was ^ self._pins) >> bit & 1:
                self.board.edge(self.t, f"AD{bit}", bool(self._pins >> bit & 1))


class _Target:
    """The chips' side of the bus, bit by bit."""

    def __init__(self, board):
        self._board = board
        self.sda = self._scl = self._host_sda = True
        self._state = "idle"

    def see(self, t, scl, host_sda):
        if scl and self._scl and host_sda != self._host_sda:
            self._state, self._bits, self._byte = "idle" if host_sda else "address", 0, 0
            self.sda = True
        elif self._state != "idle" and scl and not self._scl:
            self._bits += 1
            if self._bits <= 8:
                self._byte = self._byte << 1 | host_sda
            elif self._state == "read" and host_sda:
                self._state = "idle"
        elif self._state != "idle" and self._scl and not scl:
            self._fall(t)
        self._scl, self._host_sda = scl, host_sda

    def _fall(self, t):
        self.sda = True
        if self._bits == 8 and self._state == "address":
            self._device = self._board.select(t, self._byte >> 1)
            self._next = "read" if self._byte & 1 else "write"
            self.sda = self._device is None
            self._state = "address" if self._device else "idle"
        elif self._bits == 8 and self._state == "write":
            self._device.write(t, self._byte)
            self.sda = False
        elif self._bits == 9:
            self._state, self._bits, self._byte = self._next, 0, 0
        if self._state == "read" and self._bits < 8:
            self._sending = self._sending if self._bits else self._device.read()
            self.sda = bool(self._sending >> 7 - self._bits & 1)
