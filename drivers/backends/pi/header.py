"""The Pi's GPIO header through gpiod."""

import errno
from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING

from ...errors import HardwareError
from .system import no_permission

if TYPE_CHECKING:
    import gpiod

# The header's chip number differs between models and kernels; its label does not.
PI_5_LABEL = "pinctrl-rp1"
LABELS = ("pinctrl-bcm2835", "pinctrl-bcm2711", PI_5_LABEL)


def need_gpiod() -> None:
    try:
        usable = hasattr(import_module("gpiod"), "request_lines")
    except ImportError:
        usable = False
    if not usable:
        raise HardwareError(
            "GPIO pins need Linux and gpiod 2.1 or later",
            "Run `pip install -U gpiod`. A 32-bit system needs python3-dev and gcc for that.",
        )


def find_header(paths: Sequence[str]) -> tuple[str, str]:
    """The path and the label of the GPIO chip that has the header's pins."""
    import gpiod

    refused: HardwareError | None = None
    for path in paths:
        try:
            with gpiod.Chip(path) as chip:
                if (label := chip.get_info().label) in LABELS:
                    return path, label
        except PermissionError:
            refused = no_permission(path, "gpio")
        except OSError:
            continue
    raise refused or HardwareError(
        "no Raspberry Pi GPIO header was found",
        "On another computer, use a serial port for SemPulse and leave out en and flen.",
    )


def take_lines(path: str, levels: dict[int, bool]) -> "gpiod.LineRequest":
    """Take GPIO lines as outputs. The request carries their first levels, so that none glitches."""
    import gpiod
    from gpiod.line import Direction, Value

    settings = {
        line: gpiod.LineSettings(Direction.OUTPUT, output_value=Value(int(high)))
        for line, high in levels.items()
    }
    try:
        with gpiod.Chip(path) as chip:
            for line in levels:
                if (info := chip.get_line_info(line)).used:
                    cause = f"GPIO{line} is in use by {info.consumer or 'the kernel'}"
                    raise HardwareError(cause, "Stop what is using it, or choose another pin.")
            return chip.request_lines({(line,): s for line, s in settings.items()}, "ledbench")
    except (OSError, ValueError) as error:
        busy = getattr(error, "errno", None) == errno.EBUSY
        cause = "a GPIO line is in use" if busy else f"the GPIO lines cannot be taken ({error})"
        raise HardwareError(cause, "`gpioinfo` shows who holds each line.") from None
