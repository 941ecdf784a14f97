"""The app, with its log full from the start, of plain rows and of folded ones."""

from ledbench.drivers.events import CommandGiven, Write
from ledbench.drivers.wire.sempulse import Train
from ledbench.tui.cli import main
from ledbench.tui.state import logbook

if __name__ == "__main__":
    empty = logbook.Logbook.__init__

    def full(self, _limit):
        empty(self, 2 * logbook.MAX_ROWS)  # so that no row leaves during the measurement
        self.add([CommandGiven(0.0, "sc662 breathe main", "sc662", id=10**9)])
        for command in (10**9, 0):
            about = {"train": Train(5, 700), "command_id": command}
            rows = range(logbook.MAX_ROWS)
            self.add(Write(n / 50, "sc662", 1, n % 32, f"main {n % 25} mA", **about) for n in rows)

    logbook.Logbook.__init__ = full
    main()
