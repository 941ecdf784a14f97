"""Joining channels that a file stores one after another."""

from collections.abc import Iterator, Sequence

from ...wire.edges import Edges
from ..capture import EdgeBlock


def side_by_side(sources: Sequence[Iterator[EdgeBlock]]) -> Iterator[EdgeBlock]:
    """Merge sources that have different channels. No block passes the source furthest behind."""
    if len(sources) == 1:
        yield from sources[0]
        return
    waiting = {n: block for n, source in enumerate(sources) if (block := next(source, None))}
    while waiting:
        behind = min(waiting.values(), key=lambda block: block.end)
        joined = EdgeBlock(behind.end, behind.progress)
        for n, block in list(waiting.items()):
            joined.peaks |= block.peaks
            joined.gaps |= block.gaps
            if block.end > joined.end:
                rest: dict[int, Edges] = {}
                for channel, edges in block.edges.items():
                    joined.edges[channel], rest[channel] = edges.split_at(joined.end)
                waiting[n] = EdgeBlock(block.end, block.progress, rest)
                continue
            joined.edges |= block.edges
            if following := next(sources[n], None):
                waiting[n] = following
            else:
                del waiting[n]
        yield joined
