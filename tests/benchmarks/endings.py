"""How soon the app is gone after each kind of ending, beside an ordinary quit. Linux."""

import os
import signal
import tempfile
import time

from standins.terminal import LEDBENCH, Terminal


def behind_a_stall(terminal):
    terminal.stall()
    for _ in range(60):
        terminal.type("?")
        time.sleep(0.01)


ENDINGS = {
    "q": (None, lambda terminal: terminal.type("q")),
    "SIGTERM": (None, lambda terminal: terminal.process.send_signal(signal.SIGTERM)),
    "closed terminal": (None, Terminal.hang_up),
    "SIGTERM, terminal unread": (behind_a_stall, lambda terminal: terminal.process.terminate()),
}


def seconds_to_end(prepare, end):
    with Terminal([*LEDBENCH, "--bench", "sim"]) as terminal:
        terminal.wait_for("quit")
        terminal.type(":sc621a spot 100mA continuous; sc662 fadetest main 0mA 25mA\r")
        terminal.wait_for("no problems")
        if prepare:
            prepare(terminal)
        start = time.perf_counter()
        end(terminal)
        terminal.status()
        return time.perf_counter() - start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["XDG_STATE_HOME"]:
        worst = {name: max(seconds_to_end(*how) for _ in range(5)) for name, how in ENDINGS.items()}
    for name, seconds in worst.items():
        print(f"{name}: {seconds:.2f} s at worst, {seconds / worst['q']:.1f}x of q")
