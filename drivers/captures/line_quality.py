"""Judging one line by its chip's input thresholds, and remembering where it cannot be trusted."""

import numpy as np

from ...profiles.chip import Profile
from ..events import Event, Problem, warning
from ..wire.edges import NO_TIMES, Times
from .capture import MOST_LOGIC_V, MOST_THRESHOLD_V, Capture, EdgeBlock, Peaks

_PROBE_ERROR_V = 0.7  # a tenth of any logic level is below this
_WRONG_UNIT_V = 0.015  # and a hundredth of any is above this
_REMEMBERED = 1 << 18  # moments
_OFF_LEVEL = "the chip may not have seen the same pulses, since their levels are out of range"
_MISSING = "the capture has a gap here; capture it again"


class LineQuality:
    """Reports a line's bad levels and gaps, and tells which writes they make uncertain."""

    def __init__(
        self, capture: Capture, channel: int, profile: Profile, chip: str | None, *, judged: bool
    ) -> None:
        self._capture, self._channel, self._profile, self._chip = capture, channel, profile, chip
        self._name = capture.channels[channel]
        self._judged = judged and capture.threshold_v is None
        self._moments: dict[str, Times] = {}
        self._wrong_levels: bool | None = None
        self.has_flaws = False  # until it has, no write need ask for a `doubt`

    def feed(self, block: EdgeBlock, *, pulses: bool = True) -> list[Event]:
        """Report a block's gaps and bad levels. `pulses` is false where a runt does no harm."""
        events: list[Event] = []
        if (gaps := block.gaps.get(self._channel)) is not None:
            self._remember(_MISSING, gaps)
            message = f"{self._name} has a gap, in which its level is not known"
            events.append(warning(gaps.item(0), "gap", message, self._chip, count=len(gaps)))
        if self._judged and self._wrong_levels is None and self._channel in block.edges:
            message = self._judge_levels(pulses=pulses)
            self._wrong_levels = bool(message)
            if message:
                self.has_flaws = True
                events.append(Problem(self._capture.start, message, self._chip, code="levels"))
        if self._judged and pulses and not self._wrong_levels:
            events += self._judge_peaks(peaks) if (peaks := block.peaks.get(self._channel)) else []
        return events

    def doubt(self, start: float, end: float) -> str:
        """Why a write in this time cannot be trusted."""
        if self._wrong_levels:
            return _OFF_LEVEL
        for reason, moments in self._moments.items():
            if np.searchsorted(moments, start) < np.searchsorted(moments, end, "right"):
                return reason
        return ""

    def uncrossed(self) -> str:
        """The message for a line that moves but never crosses the given threshold, or ""."""
        levels, threshold_v = self._capture.levels.get(self._channel), self._capture.threshold_v
        if not (levels and threshold_v):
            return ""
        return (
            f"{self._name} moves between {_v(levels.low_v)} and {_v(levels.high_v)}, and never "
            f"crosses the threshold of {_v(threshold_v)}. Try --threshold {sum(levels) / 2:.2g}"
        )

    def _remember(self, reason: str, moments: Times) -> None:
        earlier = self._moments.get(reason, NO_TIMES)[-_REMEMBERED:]
        self._moments[reason] = np.concatenate((earlier, moments))
        self.has_flaws |= len(moments) > 0

    def _judge_levels(self, *, pulses: bool) -> str:
        """Describe what is wrong with a line's two levels, or give "" if nothing is."""
        if (levels := self._capture.levels.get(self._channel)) is None:
            return ""
        low_v, high_v = self._profile.logic_v
        is_logic = _PROBE_ERROR_V < levels.high_v < MOST_LOGIC_V
        if is_logic and (pulses or (levels.low_v <= low_v and levels.high_v >= high_v)):
            return ""
        likely = "the driver and the pull-up" if is_logic else "the probe's setting (1× or 10×)"
        if levels.low_v < -_PROBE_ERROR_V:
            likely = "the channel's coupling and offset"
        remedy = f"Check {likely}, or try --threshold {max(sum(levels) / 2, 0.01):.2g}"
        if 0 < levels.high_v < _WRONG_UNIT_V:
            remedy = f"Check the unit in its heading, or try --threshold {levels.high_v / 2:.2g}"
        elif sum(levels) / 2 > MOST_THRESHOLD_V:
            remedy = "If its numbers are not volts, export it in volts, or put (mV) in its heading"
        return (
            f"{self._name} moves between {_v(levels.low_v)} and {_v(levels.high_v)}, but the "
            f"{self._profile.part.upper()} takes lows up to {_v(low_v)} and highs from "
            f"{_v(high_v)} to its supply. {remedy}"
        )

    def _judge_peaks(self, peaks: Peaks) -> list[Event]:
        low_v, high_v = self._profile.logic_v
        # A dip that stays above the high threshold is nothing to the chip.
        weak_lows = ~peaks.high & (peaks.volts > low_v) & (peaks.counted | (peaks.volts < high_v))
        weak_highs = peaks.high & (peaks.volts < high_v)
        self._remember(_OFF_LEVEL, peaks.times[weak_lows | weak_highs])
        events: list[Event] = []
        for kind, weak, limit in (
            ("low", weak_lows, f"at most {_v(low_v)}"),
            ("high", weak_highs, f"at least {_v(high_v)}"),
        ):
            if count := int(weak.sum()):
                first = int(weak.argmax())
                message = (
                    f"a {kind} on {self._name} reaches only {_v(peaks.volts.item(first))}, and the "
                    f"{self._profile.part.upper()} needs {limit}. Check the driver and the "
                    "pull-up, or give --threshold to skip this check"
                )
                t, cause = peaks.times.item(first), f"weak {kind} on {self._name}"
                events.append(Problem(t, message, self._chip, cause, count, code="runt"))
        return events


def _v(volts: float) -> str:
    if 1e-4 < volts < _WRONG_UNIT_V:
        return f"{volts * 1000:.2g} mV"
    return f"{round(volts, 2) + 0:.3g} V"
