"""Turning a recording into a script, a C table, a waveform, a plot or a CSV."""

from collections.abc import Callable

Warn = Callable[[str], None]  # shows the user a warning
