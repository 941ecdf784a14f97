"""An analog channel that is stored as evenly spaced float32 samples."""

from collections.abc import Callable, Iterator

from ..capture import Capture, EdgeBlock
from .analog import Histogram, Slicer, Voltages
from .samples import counted_times


def analog_blocks(
    capture: Capture,
    channel: int,
    chunks: Callable[[], Iterator[Voltages]],
    rate: float,
    start: float,
) -> Iterator[EdgeBlock]:
    """An analog channel's edges. The samples are read twice, the first time for the levels."""
    histogram, total = Histogram(), 0
    for volts in chunks():
        histogram.add(volts)
        total += len(volts)
    if levels := histogram.levels(1.0):
        capture.levels[channel] = levels
    slicer, done = Slicer(levels, capture.threshold_v), 0
    for volts in chunks():
        times_at = counted_times(done, rate, start)
        edges, peaks = slicer.slice(volts, times_at)
        done += len(volts)
        block = EdgeBlock(start + done / rate, done / total, {channel: edges})
        block.peaks = {channel: peaks} if peaks else {}
        yield block
