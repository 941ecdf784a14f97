"""What I2C costs on the emulated FTDI adapter, with the latency timer as we set it and at 16 ms."""

import os
import statistics
import tempfile
import time
from pathlib import Path

from pyftdi.usbtools import UsbTools

from ledbench.drivers import Fade, open_bench
from ledbench.drivers.backends.ftdi import backend
from ledbench.drivers.config.bench_file import load_bench
from standins import usb_ftdi
from standins.board import Board

BENCH = 'format = 1\nbackend = "ftdi"\n[chips.a]\npart = "sc620"\n[chips.b]\npart = "sc621a"\n'


def ms(action):
    start = time.perf_counter()
    action()
    return (time.perf_counter() - start) * 1000


def measure(path, latency_ms, speed):
    backend._LATENCY_MS = latency_ms
    usb_ftdi.backend = usb_ftdi.Usb(usb_ftdi.Adapter(Board(load_bench(path)), speed=speed))
    with open_bench(path) as bench:
        session, events = bench._link, []
        bench.subscribe(events.append)
        bench.wait(1500)  # for the first poll
        write = statistics.median(ms(lambda: bench["b"].write(3, 0)) for _ in range(41))
        poll = ms(lambda: session._call(session._bench.connection.poll))
        fade = ms(lambda: bench.run("a fade all 25mA rate 10ms; wait idle"))
    announced = next(event.ms for event in events if isinstance(event, Fade))
    return write, poll, fade, announced


def main(path):
    path.write_text(BENCH)
    UsbTools.BACKENDS = (usb_ftdi.__name__,)
    ours = backend._LATENCY_MS
    floor = measure(path, 16, usb_ftdi.HIGH_SPEED)
    for title, figures in {
        "16 ms": floor,
        "ours": measure(path, ours, usb_ftdi.HIGH_SPEED),
        "ours, behind an isolator": measure(path, ours, usb_ftdi.FULL_SPEED),
    }.items():
        names = ["write and read-back", "poll", "fade", "fade as announced"]
        rows = zip(names, figures, floor, strict=True)
        print(f"{title}:", "; ".join(f"{n} {v:.1f} ms ({v / f:.2f}x)" for n, v, f in rows))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["XDG_STATE_HOME"]:
        main(Path(os.environ["XDG_STATE_HOME"], "bench.toml"))
