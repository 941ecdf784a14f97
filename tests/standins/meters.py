"""Current monitors as TI's datasheets describe them, and a multimeter on the loopback address."""

import socketserver
import threading
import time
from bisect import bisect_right
from contextlib import suppress
from math import log10
from random import Random

from ledbench.drivers.chips.outputs import outputs_at

from .board import now

_AVERAGES = (1, 4, 16, 64, 128, 256, 512, 1024)


class Lead:
    """The current in the common lead of one chip's LEDs, at any moment that has passed."""

    def __init__(self, board, name):
        self._board, self._name, self._chip = board, name, board.chips[name]
        model, write = self._chip.model, self._chip.model.write
        self._times, self._models = [0.0], [model.copy()]
        self.writes = []

        def remembered(t, register, value, **options):
            write(t, register, value, **options)
            self.writes.append((register, value))
            self._times.append(t)
            self._models.append(model.copy())

        model.write = remembered

    @property
    def timed_writes(self):
        self._board.model(self._name)
        return list(zip(self._times[1:], self.writes, strict=True))

    def __call__(self, t):
        self._board.model(self._name)
        model = self._models[bisect_right(self._times, t) - 1]
        outputs = self._chip.faults.apply(model, outputs_at(model, t))
        return sum(outputs[name] or 0 for name in model.profile.led_names)


class Ina:
    """It is 8% slower than listed, and its result is that of the last conversion that ended."""

    def __init__(self, current_ma, ohms=0.1, volts=3.3):
        self.current_ma, self.ohms, self.volts = current_ma, ohms, volts
        self.registers = dict(self.RESET)
        self.stuck = False
        self._noise = Random(1)
        self._pointer, self._incoming, self._outgoing = 0, [], []
        self._began, self._done, self._ready, self._uv, self._bus_v = now(), 0, False, 0.0, 0.0
        self._t = now()

    def start(self, t):
        self._t, self._incoming, self._outgoing = t, [], []
        return True

    def write(self, t, byte):
        self._incoming.append(byte)
        self._pointer = self._incoming[0]
        if len(self._incoming) == 3:
            self._convert(t)
            self._store(self._pointer, self._incoming[1] << 8 | byte)
            if self._pointer == self.SETUP:
                self._began, self._done, self._ready = t, 0, False

    def read(self):
        if not self._outgoing:
            self._convert(self._t)
            value, size = self._fetch(self._pointer)
            self._outgoing = list((value % 256**size).to_bytes(size, "big"))
        return self._outgoing.pop(0)

    def _store(self, register, value):
        self.registers[register] = value

    def _convert(self, t):
        shunt_us, bus_us, continuous = self._timing(self.registers[self.SETUP])
        period = (shunt_us + bus_us) * 1.08e-6
        done = int((t - self._began) / period) if period and not self.stuck else 0
        if (done := done if continuous else min(1, done)) > self._done:
            moments = (self._began + period * (done - part / 8) for part in (1, 3, 5, 7))
            ma = sum(map(self.current_ma, moments)) / 4
            noise_uv = self._noise.uniform(-1, 1) * (1 if shunt_us > 5000 else 6)
            self._uv = ma * self.ohms * 1000 + self.OFFSET_UV + noise_uv
            self._done, self._ready = done, True
            self._bus_v = self.volts if bus_us else self._bus_v

    def _steps(self, step_uv, least, most):
        return max(least, min(most, round(self._uv / step_uv)))

    def _take_ready(self):
        ready, self._ready = self._ready, False
        return ready


class Ina219(Ina):
    SETUP, RESET, OFFSET_UV = 0, {0: 0x399F}, 40

    def _timing(self, setup):
        def us(code):
            return 532 << code - 8 if code > 7 else (84, 148, 276, 532)[code & 3]

        return us(setup >> 3 & 15) * (setup & 1), us(setup >> 7 & 15) * (setup >> 1 & 1), setup & 4

    def _fetch(self, register):
        most = 4000 << (self.registers[0] >> 11 & 3)
        bus = round(self._bus_v / 0.004) << 3 | self._ready << 1
        shunt = self._steps(10, -most, most)
        return {1: shunt, 2: bus}.get(register, self.registers.get(register, 0)), 2


class Ina226(Ina):
    SETUP, RESET, OFFSET_UV = 0, {0: 0x4127, 0xFE: 0x5449, 0xFF: 0x2260}, -5
    _US = (140, 204, 332, 588, 1100, 2116, 4156, 8244)

    def _store(self, register, value):
        self.registers[register] = value & 0x0FFF | 0x4000 if register == 0 else value

    def _timing(self, setup):
        count = _AVERAGES[setup >> 9 & 7]
        shunt, bus = self._US[setup >> 3 & 7] * count, self._US[setup >> 6 & 7] * count
        return shunt * (setup & 1), bus * (setup >> 1 & 1), setup & 4

    def _fetch(self, register):
        if register == 6:
            return self._take_ready() << 3, 2
        results = {1: self._steps(2.5, -32768, 32767), 2: round(self._bus_v / 0.00125)}
        return results.get(register, self.registers.get(register, 0)), 2


class Ina228(Ina):
    SETUP, RESET, OFFSET_UV = 1, {0: 0, 1: 0xFB68, 0x3E: 0x5449, 0x3F: 0x2281}, 0.5
    _US = (50, 84, 150, 280, 540, 1052, 2074, 4120)

    def _store(self, register, value):
        self.registers[register] = value & 0x3FF0 if register == 0 else value

    def _timing(self, setup):
        mode, count = setup >> 12, _AVERAGES[setup & 7]
        shunt, bus = self._US[setup >> 6 & 7] * count, self._US[setup >> 9 & 7] * count
        return shunt * (mode >> 1 & 1), bus * (mode & 1), mode & 8

    def _fetch(self, register):
        if register == 4:
            step_uv = 0.078125 if self.registers[0] & 0x10 else 0.3125
            return self._steps(step_uv, -(1 << 19), (1 << 19) - 1) << 4, 3
        if register == 5:
            return round(self._bus_v / 195.3125e-6) << 4, 3
        return self._take_ready() << 1 if register == 0x0B else self.registers.get(register, 0), 2


INAS = {"ina219": Ina219, "ina226": Ina226, "ina228": Ina228}
KEYSIGHT = "Keysight Technologies,34465A,MY00000000,A.03.00"


class Multimeter(socketserver.ThreadingTCPServer):
    """`free_running` ones answer at once, with the reading of a third of a second before.

    It begins in volts, and says nothing to a query that its maker does not have.
    """

    daemon_threads = True

    def __init__(self, current_ma, identity=KEYSIGHT, query="READ?", free_running=False):
        super().__init__(("127.0.0.1", 0), _Connection)
        self.current_ma, self.identity, self.query = current_ma, identity, query
        self.free_running = free_running
        self.reading_s, self.range_a, self.overload = 0.02, 1.0, "+9.90000000E+37"
        self.in_amps = False
        self.takes_function = self.takes_range = self.reads_back = True
        self.acknowledgement = None
        self.reading_format = "{:+.8E}"
        self.heard = []
        self.port = self.server_address[1]
        self.resource = f"TCPIP::127.0.0.1::{self.port}::SOCKET"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self.shutdown()
        self.server_close()

    def answer(self, line):
        self.heard.append(line)
        if line == "*IDN?":
            return self.identity
        if "?" not in line:
            self._set_up(line)
            return self.acknowledgement
        if line != self.query:
            return self._settings().get(line) if self.reads_back else None
        began = now() - self.free_running / 3
        time.sleep(reading_s := self.reading_s)
        amps = sum(self.current_ma(began + reading_s * n / 4) for n in (1, 2, 3)) / 3000
        if amps > 1.2 * self.range_a:
            return self.overload
        return self.reading_format.format(amps + 3e-6 if self.in_amps else 1.2e-4)

    def _set_up(self, line):
        self.in_amps |= self.takes_function and "CURR" in line
        if self.takes_range and (word := line.split()[-1])[0].isdigit():
            amps = 2e-4 * 10 ** int(word) if "Rigol" in self.identity else float(word)
            fitting = (a for a in (0.06, 0.6, 6) if a >= amps and "SDM3045X" in self.identity)
            self.range_a = next(fitting, amps)

    def _settings(self):
        function = "CURR" if self.in_amps else "VOLT"
        if "Rigol" in self.identity:
            index = round(log10(self.range_a / 2e-4))
            return {
                ":FUNCtion?": "DCI" if self.in_amps else "DCV",
                ":MEASure:CURRent:DC:RANGe?": index,
            }
        if "DMM6500" in self.identity:
            return {":SENS:FUNC?": f"{function}:DC", ":SENS:CURR:RANG?": f"{self.range_a:g}"}
        if "2700" in self.identity:
            return {"CONF?": f'"{function}:DC"', "CURR:DC:RANG?": f"{self.range_a:E}"}
        if "XDM" in self.identity:
            return {"FUNC?": f'"{function}"', "RANGE?": f"{self.range_a * 1000:g} mA"}
        return {"CONF?": f'"{function} {self.range_a:+.8E},+1.00000000E-06"'}


class _Connection(socketserver.StreamRequestHandler):
    def handle(self):
        with suppress(OSError):
            for line in self.rfile:
                if (answer := self.server.answer(line.decode().strip())) is not None:
                    self.wfile.write(f"{answer}\r\n".encode())
