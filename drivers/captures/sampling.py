"""Whether a capture's sample rate could have lost some of a write's pulses."""

from ...profiles.bench import ChipSetup
from ..wire.receiver import Frame
from ..wire.timing import microseconds
from .capture import Capture
from .shapes import FirstEdges

TWO_SAMPLES = 1.95  # times are rounded
_USUAL_PULSE_US = 5.0
_FEW_EDGES = 16  # too few to show whether the pulses are even


class Sampling:
    """Tells whether the sample rate is too low for a line's pulses, and what rate would do."""

    def __init__(self, setup: ChipSetup, capture: Capture, seen: FirstEdges) -> None:
        assert setup.profile.sempulse is not None
        self._seen = seen
        self.sample_us = capture.error_s * 1e6 if capture.sampled else 0.0
        self._least_us = setup.profile.sempulse.pulse_us[0]
        self._pulse_us = setup.config.pulse_us
        self._remedy = rate_remedy(capture)
        self.lasting = self.newest = ""  # the doubt that holds for every write, and the last one
        self.caution = ""  # for a train that seems to be missing
        if self.sample_us >= 2 * self._least_us and not (self._pulse_us or capture.step_is_guessed):
            sample = microseconds(self.sample_us)
            self.caution = f"Pulses shorter than a sample ({sample}) can be lost; {self._remedy}"
        if self._pulse_us and self._pulse_us < TWO_SAMPLES * self.sample_us:
            finding = f"the bench's pulses of {self._pulse_us:g} µs are shorter than two"
            self.lasting = self._told(finding)

    def doubt(self, frame: Frame) -> str:
        """Say why sampling may have changed this frame, and the remedy. Empty if it cannot."""
        sample_us, widths = self.sample_us, frame.widths_us
        if self.lasting or not widths or 2 * sample_us <= self._least_us:
            return self.lasting
        if min(widths) < TWO_SAMPLES * sample_us:
            doubt = self._told("a pulse is shorter than two, so others may be lost")
            if 4 * sum(width < TWO_SAMPLES * sample_us for width in widths) > len(widths):
                self.lasting = doubt
            return doubt
        # Pulses can beat only against samples that are as long as their period.
        if sample_us < 2 * self._least_us:
            return ""
        lows, last_address = widths[::2], frame.address_edges - 1
        inner = lows[1:last_address] + lows[last_address + 2 : -1]
        coarse = sample_us > _USUAL_PULSE_US * 1.01 and not self._pulse_us
        few = self._seen.count < _FEW_EDGES and not self._pulse_us
        # A beat makes even pulses, of which a train's first and last are cut short.
        shortest = max(lows) - 1.5 * sample_us
        doubt = ""
        if min(lows) < shortest and (coarse or min(inner, default=shortest) >= shortest):
            doubt = self._told("the widths beat against it, so the real pulses may be shorter")
        elif (coarse and min(widths) < 3.5 * sample_us) or (not inner and (coarse or few)):
            return self._told("shorter pulses would look the same")
        self.lasting = doubt if coarse else ""
        return doubt

    def _told(self, finding: str) -> str:
        self.newest = f"a sample is {microseconds(self.sample_us)} and {finding}; {self._remedy}"
        return self.newest


def rate_remedy(capture: Capture) -> str:
    if capture.step_is_guessed:
        return "give the true rate with --rate, or sample at 4 MHz or more"
    if capture.rate is None:
        return "use a finer timescale, and a rate of 4 MHz or more"
    return "sample at 4 MHz or more"
