"""The real program over a stand-in board that a test can disturb, and the light that it made.

The board is in the program's process, behind an emulated FTDI adapter. It tells the test of each
write that reaches its chip `c`, and the test works out the light from the datasheet alone.
"""

import json
import os
import select
import signal
import subprocess
import sys
import threading
import time
from itertools import groupby
from math import inf
from pathlib import Path
from typing import NamedTuple

from .datasheet_chips import ADDRESSES, FadingChip, flash_ma

now = time.perf_counter  # on Linux, one clock for all processes
SHUNT_OHMS = {"sc620": 1, "sc621a": 0.1, "sc644": 1, "sc662": 1}  # to see the dimmest level
_SAMPLE_S, _TICK_S = 0.001, 0.005
_STARVED_S = 0.04


class Light(NamedTuple):
    """A stretch of time in which no current changed."""

    ma: dict  # by the number of each lit output, or "flash"
    began: float
    seconds: float


class BoardProcess:
    """Runs `ledbench ARGUMENTS`, or with `python SOURCE` a program, over the stand-in board."""

    def __init__(self, bench, part, *arguments):
        self.part, self.log = part, []
        ours, theirs = os.pipe()  # and no file, which a full disk would stop
        self.process = subprocess.Popen(
            [sys.executable, "-m", __name__, str(theirs), str(bench), *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            pass_fds=[theirs],
            env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])},
            text=True,
        )
        os.close(theirs)
        self.output = []
        self._readers = [
            threading.Thread(target=self._read_log, args=(ours,)),
            threading.Thread(target=self._read_output),
        ]
        for reader in self._readers:
            reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        for reader in self._readers:
            reader.join()
        self.process.__exit__(None, None, None)

    def tell(self, *order):
        """Call a method of the `_Rig`, of which the program hears nothing."""
        if self.process.poll() is None:
            os.write(self.process.stdin.fileno(), f"{json.dumps(order)}\n".encode())

    def entries(self, kind):
        return [(t, *values) for t, each, *values in list(self.log) if each == kind]

    def has_lit(self):
        chip = _Replay(self.part)
        for t, *what in list(self.log):
            chip.take(t, *what)
            if chip.light(t + 1):  # by when a fade has left 0 mA
                return True
        return False

    def longest_wrong_s(self, until, share):
        """The longest that the light was more than this share away from an undisturbed chip's."""
        real, spared, longest_s, since = _Replay(self.part), _Replay(self.part), 0.0, inf
        log = sorted(self.log, key=lambda entry: entry[0])
        for (t, kind, *values), (end, *_) in zip(log, [*log[1:], [until]], strict=True):
            real.take(t, kind, *values)
            if kind not in ("dip", "foreign"):
                spared.take(t, "write" if kind == "missed" else kind, *values)
            while t < end:
                ma, right_ma = (sum(chip.light(t).values()) for chip in (real, spared))
                since = min(since, t) if abs(ma - right_ma) > share * right_ma else inf
                longest_s, t = max(longest_s, t - since), t + _SAMPLE_S
        return longest_s

    def lights(self, until):
        """All that the chip showed, from its first light."""
        chip, samples = _Replay(self.part), []
        log = sorted(self.log, key=lambda entry: entry[0])
        for (t, *what), (end, *_) in zip(log, [*log[1:], [until]], strict=True):
            chip.take(t, *what)
            while t < end:
                samples.append((t, chip.light(t)))
                t += _SAMPLE_S
        starts = [next(same) for _, same in groupby(samples, lambda sample: sample[1])]
        ends = [*(t for t, _ in starts[1:]), until]
        lights = [Light(ma, t, end - t) for (t, ma), end in zip(starts, ends, strict=False)]
        lights = lights[1:] if lights and not lights[0].ma else lights
        return self._without_dips(lights) if self.part == "sc620" else lights

    def _without_dips(self, lights):
        """A new gain takes two writes, and the manual says that the light dips between them."""
        gains = {t for t, register, _ in self.entries("write") if register == 9}
        totals = [sum(each.ma.values()) for each in lights]
        dips = {
            n
            for n in range(1, len(lights) - 1)
            if 0 < totals[n] < min(totals[n - 1], totals[n + 1])
            and lights[n].seconds < _STARVED_S
            and gains & {lights[n].began, lights[n + 1].began}
        }
        return [each for n, each in enumerate(lights) if n not in dips]

    def _read_log(self, descriptor):
        with open(descriptor) as lines:
            for line in lines:
                self.log.append(json.loads(line))

    def _read_output(self):
        for line in self.process.stdout:
            self.output.append(line)


class _Replay:
    """A datasheet's chip that follows a board's log."""

    def __init__(self, part):
        self._chip, self._flen = FadingChip(part), True

    @property
    def registers(self):
        return self._chip.registers

    def take(self, t, kind, *values):
        if kind in ("write", "foreign"):
            self._chip.write(t * 1e6, *values)
        elif kind in ("shutdown", "dip"):
            self._chip.reset()
        elif kind == "flen":
            (self._flen,) = values

    def light(self, t):
        currents = self._chip.sinks_ma(t * 1e6)
        if self._chip.part == "sc621a" and self._flen:
            currents["flash"] = flash_ma(self._chip.registers[2])
        return {name: inf if ma is None else ma for name, ma in currents.items() if ma != 0}


class _Rig:
    """The adapter, the chip and its meter, in the program's own process."""

    def __init__(self, bench, log):
        from pyftdi.usbtools import UsbTools

        from ledbench.drivers.config.bench_file import load_bench

        from . import usb_ftdi
        from .board import Board
        from .meters import Ina228, Lead

        self._log, self._board = log, Board(load_bench(Path(bench)))
        self._chip = self._board.chips["c"]
        self._deaf, self._flashed_at = False, inf
        if self._chip.setup.config.meter:
            ohms = SHUNT_OHMS[self._chip.setup.profile.part]
            self._board.devices[0x44] = Ina228(Lead(self._board, "c"), ohms)
        self._listen()
        self._adapter = usb_ftdi.Adapter(self._board)
        usb_ftdi.backend, UsbTools.BACKENDS = usb_ftdi.Usb(self._adapter), (usb_ftdi.__name__,)

    def in_flash(self, after_s, name, *arguments):
        """Carry out an order this long into a flash, whose frame the adapter works out ahead."""
        device = self._board.devices[ADDRESSES["sc621a"]]
        answer = device.start

        def start(t):
            if t >= (due := self._flashed_at + after_s):
                device.start = answer
                getattr(self, name)(*arguments, t=due)
            return answer(t)

        device.start = start

    def reset(self, t=None):
        """As a dip in the supply does."""
        self._note(t := t or now(), "dip")
        self._set_awake(False)
        self._set_awake(True)
        self._write(t, 0, 0)  # its power-on value, since the meter's lead follows only writes

    def deafen(self):
        self._deaf, self._chip.answers = True, lambda _t: False

    def unplug(self):
        self._adapter.unplug()

    def plug_in(self):
        self._adapter.plug_in()

    def write(self, register, value, t=None):
        """As another master of the bus does."""
        self._note(t := t or now(), "foreign", register, value)
        self._write(t, register, value)

    def serve(self):
        """Take orders, keep the chip's time, and note when this process was held up."""
        while True:
            began = now()
            has_order = select.select([0], [], [], _TICK_S)[0]
            with self._board.lock:
                self._board.model("c")
                if (late_s := now() - began) > _STARVED_S:
                    self._note(began, "starved", late_s)
                if has_order and not (orders := os.read(0, 4096)):
                    os._exit(1)  # the test has gone
                for name, *arguments in map(json.loads, orders.splitlines() if has_order else ()):
                    getattr(self, name)(*arguments)

    def _listen(self):
        model = self._chip.model
        self._write, self._set_awake, set_flen = model.write, model.set_awake, self._chip.set_flen

        def written(t, register, value, **options):
            self._note(t, "missed" if self._deaf else "write", register, value)
            if register == 2 and flash_ma(value):
                self._flashed_at = t
            if not self._deaf:
                self._write(t, register, value, **options)

        def woken(awake):
            if not awake and self._flashed_at == inf:
                self._note(now(), "shutdown")
            self._set_awake(awake)

        def strobed(t, high):
            self._note(t, "flen", high)
            set_flen(t, high)

        model.write, model.set_awake, self._chip.set_flen = written, woken, strobed
        if self._chip.setup.config.flen:
            self._note(now(), "flen", False)

    def _note(self, *entry):
        os.write(self._log, f"{json.dumps(entry)}\n".encode())


def _main(log, bench, way, *arguments):
    from ledbench.drivers import LedbenchError
    from ledbench.tui.cli import main

    threading.Thread(target=_Rig(bench, int(log)).serve, daemon=True).start()
    if way != "python":
        sys.argv = ["ledbench", way, *arguments]
        main()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        exec(*arguments)
    except (LedbenchError, KeyboardInterrupt) as error:
        sys.exit(repr(error))


if __name__ == "__main__":
    _main(*sys.argv[1:])
