"""A user who watches the LEDs of a stand-in chip, and answers from their light alone."""

from itertools import pairwise

import msgspec

from .datasheet_chips import FadingChip, flash_ma

_GLANCE_US = 10_000


class Observer:
    """Feeds the writes to a chip of the part that is really fitted, and looks every 10 ms."""

    def __init__(self, fitted, *, dead=(), swapped=(), broken=None):
        """`broken` changes each write on its way, and `swapped` is two outputs' numbers."""
        self.chip, self._fitted, self._dead = FadingChip(fitted), fitted, dead
        self._place = dict(zip(swapped, swapped[::-1], strict=True))
        self._broken = broken or (lambda _register, value: value)
        self.written, self.ever_lit, self.answers = set(), set(), []
        self.peak_ma = 0
        self._t, self._glances = 0, []

    @property
    def is_dark(self):
        return not any(self.chip.sinks_ma(self._t).values())

    def take(self, event):
        """Take an event, or its JSON. Returns the answer if it is a question."""
        event = event if isinstance(event, dict) else msgspec.to_builtins(event)
        self._look_until(event["t"] * 1e6)
        if event["event"] == "write":
            register = event["register"]
            self.written.add(register)
            self.chip.write(self._t, register, self._broken(register, event["value"]))
            self._glance()
            assert self._fitted != "sc621a" or not flash_ma(self.chip.registers[2])
        if event.get("code") == "watch":
            self._glances = []
        if event["event"] != "question":
            return None
        assert self.is_dark
        light = [glance.get(int(event["output"][-1]), 0) for glance in self._glances]
        self._glances = []
        self.answers.append(blinks(light) if event["asks"] == "blinks" else fades(light))
        return self.answers[-1]

    def _look_until(self, t):
        while self._t + _GLANCE_US < t and not self.is_dark:
            self._t += _GLANCE_US
            self._glance()
        self._t = max(self._t, t)

    def _glance(self):
        sinks = self.chip.sinks_ma(self._t)
        self.ever_lit |= {n for n, ma in sinks.items() if ma}
        self.peak_ma = max([self.peak_ma, *sinks.values()])
        lit = {self._place.get(n, n): ma for n, ma in sinks.items() if n not in self._dead}
        self._glances.append(lit)


def blinks(light):
    return str(sum(bool(now and not before) for before, now in pairwise([0, *light])))


def fades(light):
    return "y" if len(set(light) - {0}) > 3 else "n"
