"""Decoding a capture's SCL and SDA into transfers, and diagnosing what does not decode."""

from itertools import compress
from math import inf
from shlex import quote

from ...profiles.bench import undeclared_i2c_parts
from ..events import Event, Note, Problem, warning
from ..text.units import counted
from ..wire.edges import Edges
from ..wire.i2c import UNSEEN, Transfer
from ..wire.i2c_decoder import I2cDecoder, Stray
from ..wire.spikes import SpikeFilter
from ..wire.timing import microseconds
from .capture import Capture, EdgeBlock
from .channels import Wiring
from .line_quality import LineQuality
from .sampling import TWO_SAMPLES, rate_remedy
from .shapes import MOST_EDGES, FirstEdges, transfers_in
from .track import TimedEvents

_BUS_CLEAR_CLOCKS = 10  # a master frees a stuck bus with nine, and a stop
_ENOUGH_EDGES = 50  # about one write's


class BusLines:
    """Turns SCL and SDA into transfers, and counts the stray, broken and undersampled ones."""

    def __init__(self, capture: Capture, wiring: Wiring, channels: tuple[int, int]) -> None:
        self._capture, self._channels = capture, channels
        self._names = [capture.channels[channel] for channel in channels]
        profile = undeclared_i2c_parts(())[0]  # their inputs are alike
        assert profile.i2c is not None
        self._spike_ns = profile.i2c.spike_ns if capture.timed else 0
        self._filters = [SpikeFilter(self._spike_ns * 1.001e-9) for _ in channels]
        self._qualities = [
            LineQuality(capture, channel, profile, None, judged=channel not in wiring.inverted)
            for channel in channels
        ]
        sample_s = capture.error_s if capture.sampled and capture.timed else 0.0
        self._least_s = TWO_SAMPLES * sample_s
        self._rate_doubt = (
            f"a sample is {microseconds(sample_s * 1e6)} and a pulse of SCL is shorter than "
            f"two; {rate_remedy(capture)}"
        )
        self._undersampled = self._broken = 0
        self._first_edges = FirstEdges(), FirstEdges()
        self._decoder = I2cDecoder()
        self._whole = self._strays = 0
        self._reviewed = self._blamed = self._begins_cut = False
        self._first_stray = inf

    def feed(self, block: EdgeBlock) -> tuple[list[Transfer], list[TimedEvents]]:
        remarks: list[Event] = []
        settled: list[Edges] = []
        for n, channel in enumerate(self._channels):
            # SDA floats briefly whenever it changes hands, while SCL is low.
            remarks += self._qualities[n].feed(block, pulses=not n)
            edges, spikes = self._filters[n].feed(block.edges.get(channel), block.end)
            if len(spikes):
                message = (
                    f"{self._names[n]} has a spike of {self._spike_ns:g} ns or less, which the "
                    "chips ignore. Check for ringing and crosstalk"
                )
                remarks.append(warning(spikes.item(0), "spike", message, count=len(spikes)))
            self._first_edges[n].add(edges)
            settled.append(edges)
        return self._sorted_out(self._decoder.feed(*settled)), [(e.t, [e]) for e in remarks]

    def finish(self, end: float) -> tuple[list[Transfer], list[TimedEvents]]:
        transfers, remarks = self.feed(EdgeBlock(inf, 1.0))
        last = self._decoder.finish(end)
        if self._decoder.in_transfer and last and not (type(last[0]) is Transfer and last[0].ack):
            message = "the capture ends in a transfer whose address has had no answer yet"
            remarks.append((end, [warning(end, "cut-end", message)]))
            last = [] if type(last[0]) is Stray else last
        return transfers + self._sorted_out(last), remarks

    def doubt(self, transfer: Transfer) -> str:
        if self._is_undersampled(transfer):
            return self._rate_doubt
        scl, sda = self._qualities
        if not (scl.has_flaws or sda.has_flaws):
            return ""
        return scl.doubt(transfer.start, transfer.end) or sda.doubt(transfer.start, transfer.end)

    def review(self, t: float, *, has_chips: bool) -> list[Event]:
        scl, sda = self._first_edges
        if self._reviewed or max(scl.count, sda.count) < _ENOUGH_EDGES:
            return []
        if self._decoder.in_transfer and scl.count < MOST_EDGES and not transfers_in(sda, scl):
            return []  # the first transfer may be a long one
        self._reviewed = True
        self._blamed = bool(problem := self._wiring_problem(has_chips=has_chips))
        return [Problem(t, problem, code="bus-lines")] if problem else []

    def _wiring_problem(self, *, has_chips: bool) -> str:
        (scl, sda), (scl_name, sda_name) = self._first_edges, self._names
        for line, quality in zip(self._first_edges, self._qualities, strict=True):
            if not line.count and (message := quality.uncrossed()):
                return message
        if not has_chips and len(transfers_in(sda, scl)) > len(transfers_in(scl, sda)):
            swapped = quote(f"{sda_name},{scl_name}")
            return f"{scl_name} and {sda_name} look swapped. Try --i2c {swapped}"
        garbled = 4 * (self._strays + self._broken) > self._whole
        if self._undersampled and garbled and not has_chips:
            return f"the sample rate is too low to decode this bus: {self._rate_doubt}"
        silent = not (self._whole or has_chips) and max(scl.count, sda.count) > 2
        return self._no_transfers() if silent else ""

    def verdict(self, end: float, *, has_chips: bool) -> list[Event]:
        """The problem with the wiring, or else the bus's warnings, at the end of the capture."""
        scl_name, sda_name = self._names
        if problem := self._wiring_problem(has_chips=has_chips):
            return [] if self._blamed else [Problem(end, problem, code="bus-lines")]
        events: list[Event] = []
        if not (self._whole or has_chips):
            events.append(Note(end, f"{scl_name} and {sda_name} carry no transfer", code="silent"))
        if self._undersampled and not self._capture.step_is_guessed:
            message = f"the sample rate is too low to trust: {self._rate_doubt}"
            events.append(warning(end, "sample-rate", message))
        if self._begins_cut:
            message = "the capture begins in the middle of a transfer, which is left out"
            events.append(warning(self._capture.start, "cut-start", message))
        if self._strays:
            message = f"{scl_name} has clocks that are in no whole transfer"
            events.append(warning(self._first_stray, "stray-clocks", message, count=self._strays))
        return events

    def _is_undersampled(self, transfer: Transfer) -> bool:
        return transfer.low_s < self._least_s or transfer.high_s < self._least_s

    def _no_transfers(self) -> str:
        (scl, sda), (scl_name, sda_name) = self._first_edges, self._names
        remedy = "Check the probes and the sample rate, or name the lines with --i2c SCL,SDA"
        if not (scl.count and sda.count):
            remedy = f"{sda_name if scl.count else scl_name} never moves. {remedy}"
        for first, second in ((True, True), (True, False), (False, True)):
            if transfers_in(scl.inverted_if(first), sda.inverted_if(second))[:1]:
                names = compress(self._names, (first, second))
                remedy = "Try " + " ".join(f"--invert {quote(name)}" for name in names)
                break
        changes = counted(scl.count + sda.count, "change")
        return f"{scl_name} and {sda_name} have {changes} but no whole transfer. {remedy}"

    def _sorted_out(self, found: list[Transfer | Stray]) -> list[Transfer]:
        transfers: list[Transfer] = []
        for item in found:
            if isinstance(item, Transfer):
                self._whole += not item.broken and (item.ack or item.ending != UNSEEN)
                self._broken += item.broken and item.ending != UNSEEN
                self._undersampled += self._is_undersampled(item)
                transfers.append(item)
            elif item.first:
                self._begins_cut = True
            elif not _BUS_CLEAR_CLOCKS - 1 <= item.clocks <= _BUS_CLEAR_CLOCKS:
                self._first_stray = min(self._first_stray, item.end)
                self._strays += 1
        return transfers
