"""The Linux devices of a Pi: i2c-dev's ioctls, a serial port on a pty, and a GPIO chip."""

import errno
import fcntl
import os
import pty
import select
import shutil
import socket
import subprocess
import termios
import threading
import time
from array import array
from contextlib import contextmanager, suppress
from pathlib import Path

from .board import now

_I2C_SLAVE, _I2C_FUNCS, _I2C_SMBUS = 0x0703, 0x0705, 0x0720
_WORD, _BLOCK = 3, 8
_BREAK_ON, _BREAK_OFF = 0x5427, 0x5428
_TCGETS2 = 0x802C542A


class I2cDev:
    """Takes the place of the ioctl that smbus2 calls."""

    def __init__(self, board):
        self.board = board
        self.owned = set()  # by kernel drivers
        self.error = None
        self.nack = 121
        self.sda_stuck = False  # which a Zero 2, 3 or 4 does not notice

    def __call__(self, _fd, request, argument):
        if request == _I2C_FUNCS:
            argument.value = 0x047E0000  # the byte, word and block-read calls, and no more
        elif request == _I2C_SLAVE:
            if argument in self.owned:
                raise OSError(errno.EBUSY, "Device or resource busy")
            self._address = argument
        else:
            assert request == _I2C_SMBUS
            data, kind = argument.data.contents, (argument.read_write, argument.size)
            if argument.size in (_WORD, _BLOCK):
                self._wide_transfer(*kind, argument.command, data)
            else:
                data.byte = self._transfer(self._address, *kind, argument.command, data.byte)

    def _wide_transfer(self, reading, size, command, data):
        """SMBus sends a word's low byte first."""
        with self.board.lock:
            self._transfer(self._address, False, 1, command, 0)
            device = self.board.devices[self._address]
            if not reading:
                for byte in data.word.to_bytes(2, "little"):
                    device.write(now(), byte)
                return
            device.start(now())
            if size == _WORD:
                data.word = device.read() | device.read() << 8
            for n in range(data.block[0] if size == _BLOCK else 0):
                data.block[1 + n] = device.read()
        time.sleep(0.0004)  # at 100 kHz

    @contextmanager
    def shared(self):
        """The environment that puts another process on this bus."""
        name = f"ledbench-i2c-{os.getpid()}-{id(self)}"
        with socket.socket(socket.AF_UNIX) as server:
            server.bind("\0" + name)
            server.listen()
            threading.Thread(target=self._serve, args=(server,), daemon=True).start()
            yield {"I2C_SOCKET": name, "PYTHONPATH": str(Path(__file__).with_name("remote_i2c"))}
            server.shutdown(socket.SHUT_RDWR)

    def _serve(self, server):
        while True:
            try:
                link, _ = server.accept()
            except OSError:
                return
            with link, suppress(OSError, TypeError):  # the caller may be killed at any point
                request = link.recv(5)
                try:
                    reply = 0, self._transfer(*request)
                except OSError as error:
                    reply = error.errno, 0
                link.sendall(bytes(reply))

    def _transfer(self, address, reading, size, command, byte):
        if self.sda_stuck:
            return 0
        with self.board.lock:
            device = None if self.error else self.board.select(now(), address)
            if device is None:
                raise OSError(self.error or self.nack, os.strerror(self.error or self.nack))
            with_register = size == 2
            if with_register or not reading:
                device.write(now(), command)
            if with_register and not reading:
                device.write(now(), byte)
            return device.read() if reading else byte


class SerialPort:
    """A real pseudo-terminal. Its bytes become edges at the rate and framing that were set.

    `quirk` makes it one of the USB adapters, as Linux's drivers handle them:
    - "ch340": an old one. It has one stop bit whatever is asked. Its break is a NUL at 46 baud, and
      clearing the break waits for that.
    - "cdc-acm": it has no break.
    - "ft232r": the last program closed it in a break, which still holds.
    """

    def __init__(self, quirk=None):
        self.master, self._slave = pty.openpty()
        self.path = os.ttyname(self._slave)
        self.quirk = quirk
        self.strings = []
        self.interruptions = 0  # how many drains a signal will cut short
        self._in_break = quirk == "ft232r"
        self._nul_sent_at = 0.0

    def attach(self, board, monkeypatch):
        real_ioctl, real_drain = fcntl.ioctl, termios.tcdrain
        if self._in_break:
            board.edge(now() - 1, self.path, False)

        def ioctl(fd, request, *arguments):
            if request in (_BREAK_ON, _BREAK_OFF) and os.ttyname(fd) == self.path:
                self._break(board, request == _BREAK_ON)
            return real_ioctl(fd, request, *arguments)

        def drain(fd):
            real_drain(fd)
            if os.ttyname(fd) == self.path and self.interruptions:
                self.interruptions -= 1
                raise termios.error(errno.EINTR, "Interrupted system call")
            if os.ttyname(fd) == self.path:
                self._receive(board)

        monkeypatch.setattr(fcntl, "ioctl", ioctl)
        monkeypatch.setattr(termios, "tcdrain", drain)

    def close(self):
        os.close(self.master)
        os.close(self._slave)

    def _break(self, board, on):
        board.collect()
        if self.quirk == "cdc-acm":
            raise OSError(errno.EOPNOTSUPP, "Operation not supported")
        if self.quirk != "ch340":
            if on != self._in_break:
                board.edge(now(), self.path, not on)
            self._in_break = on
        elif on:
            board.edge(t := now(), self.path, False)
            board.edge(t + 9 / 46, self.path, True)
            self._nul_sent_at = t + 11 / 46
        elif (t := now()) < self._nul_sent_at:
            time.sleep(self._nul_sent_at - t)

    def _receive(self, board):
        select.select([self.master], [], [], 5)
        self.strings.append(data := os.read(self.master, 100))
        settings = array("I", [0] * 11)
        fcntl.ioctl(self._slave, _TCGETS2, settings)
        two_stop_bits, baud = settings[2] & termios.CSTOPB and self.quirk != "ch340", settings[10]
        with board.lock:
            board.collect()
            for t, high in uart_edges(data, baud, now(), 2 if two_stop_bits else 1):
                if not self._in_break:
                    board.edge(t, self.path, high)
        time.sleep(len(data) * 11 / baud)  # tcdrain returns once the last bit has left


def uart_edges(data, baud, start=0.0, stop_bits=2):
    bits = "".join("0" + f"{byte:08b}"[::-1] + "1" * stop_bits for byte in data)
    return [(start + n / baud, bit == "1") for n, bit in enumerate(bits) if bit != ("1" + bits)[n]]


def build_gpiochip(folder):
    """None where there is no C compiler."""
    if not (compiler := shutil.which("cc")):
        return None
    library, source = folder / "gpiochip.so", Path(__file__).with_name("gpiochip.c")
    subprocess.run([compiler, "-O2", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    return library


class GpioChip:
    def __init__(self, root, library):
        (root / "dev").mkdir(exist_ok=True)
        (root / "dev/gpiochip0").symlink_to("/dev/full")
        self._log = root / "gpio.log"
        self._log.touch()
        self._read = 0
        self.environment = {
            "LD_PRELOAD": str(library),
            "GPIO_LOG": str(self._log),
            "GPIO_LABEL": "pinctrl-bcm2711",
        }

    def new_edges(self):
        with self._log.open("rb") as log:
            log.seek(self._read)
            text = log.read()
        whole = text[: text.rfind(b"\n") + 1]
        self._read += len(whole)
        rows = (line.split() for line in whole.decode().splitlines())
        return [(float(t), f"GPIO{line}", level == "1") for t, line, level in rows]
