import os

from ledbench.drivers.captures.channels import Declarations, find_wiring
from ledbench.drivers.captures.readers.stream import Pipe, open_stream
from ledbench.drivers.playback.watcher import Watcher
from standins import captures
from standins.captures import Trace
from standins.terminal import eventually


def test_a_snapshot_is_not_changed_by_later_writes():
    reading, writing = os.pipe()
    capture = open_stream("pipe", pipe := Pipe(reading), 1e6)
    wiring = find_wiring(capture, Declarations(["sc662@D0"]))
    watcher = Watcher("pipe", wiring.config, pipe)
    watcher.start(lambda: (capture, wiring), lambda _config: None)
    snapshots = []
    for value in (4, 20):
        os.write(writing, captures.raw(Trace(D0=1).wait(6000).sempulse("D0", 1, value), 1e6))
        eventually(lambda value=value: watcher.snapshot().chips[0].sent == {1: value})
        snapshots.append(watcher.snapshot().chips[0])
    watcher.stop()
    os.close(writing)
    os.close(reading)
    assert [(chip.model.registers[1], chip.sent[1]) for chip in snapshots] == [(4, 4), (20, 20)]
    assert watcher.ended and not (watcher.failure or watcher.is_behind)
