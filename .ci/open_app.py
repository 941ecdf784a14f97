"""Opens the given `ledbench` on the simulator, in a pseudo-terminal, and tries a few keys."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from standins.terminal import Terminal

# Keys, and text that is on the screen only after them.
STEPS = [
    ("", "q quit"),
    ("f", "LEDs ~150 mA"),
    ("?", "help: sc662"),
    ("?i", "sc662 registers"),
    ("i:sc662 level main 12mA\r", "LEDs ~72 mA"),
]


def open_app(program: str, home: str) -> None:
    folders = {"XDG_CONFIG_HOME": home, "XDG_STATE_HOME": home}
    with Terminal([program, "--bench", "sim"], env=folders) as terminal:
        for keys, text in STEPS:
            terminal.type(keys)
            terminal.wait_for(text)
        terminal.type("q")
        if status := terminal.status():
            sys.exit(f"The app ended with status {status}:\n{terminal.text}")


if __name__ == "__main__":
    with TemporaryDirectory() as home:
        open_app(sys.argv[1], home)
