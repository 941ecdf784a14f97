import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ledbench.drivers.wire import i2c
from ledbench.drivers.wire.edges import Edges
from ledbench.drivers.wire.i2c_decoder import I2cDecoder
from ledbench.drivers.wire.spikes import SpikeFilter
from standins.captures import Trace

octet = st.integers(0, 255)
transfers = st.lists(
    st.tuples(st.integers(0, 127), st.lists(octet, max_size=4), st.booleans(), st.booleans())
)


def edges_of(rows, column):
    levels = rows[:, column] > 0
    return Edges(True, rows[np.diff(levels, prepend=True), 0].astype(float))


def decoded(levels, block=1000):
    decoder, rows, found = I2cDecoder(), np.array(list(levels)), []
    scl, sda = edges_of(rows, 1), edges_of(rows, 2)
    for end in [*rows[block::block, 0], np.inf]:
        (scl_now, scl), (sda_now, sda) = scl.split_at(end), sda.split_at(end)
        found += decoder.feed(scl_now, sda_now)
    return [t for t in (*found, *decoder.finish(1)) if isinstance(t, i2c.Transfer)]


def decode(levels, block=1000):
    return [(t.address, t.data, t.read) for t in decoded(levels, block)]


@given(transfers, st.integers(3, 200))
def test_transfers_decode_with_stops_or_repeated_starts(sent, block):
    trace = Trace(SCL=1, SDA=1).wait(5)
    for address, data, read, stop in sent:
        trace.i2c(address, data, read, stop=stop)
    assert decode(((t, *levels) for t, levels in trace.changes), block) == [t[:3] for t in sent]


@given(st.integers(0, 127), octet, octet)
def test_what_is_drawn_decodes_again(address, register, value):
    drawn = i2c.levels(i2c.register_read(address, register, value), 0)
    assert decode(drawn) == [(address, [register], False), (address, [value], True)]


def test_a_write_is_spelt_as_the_datasheet_spells_it():
    assert i2c.spell(i2c.register_write(0x37, 0x02, 0x17)) == "S 6E A 02 A 17 A P"


def test_both_lines_may_change_in_one_sample():
    rows = [(0, 0, 1), (1, 1, 0)]  # on an idle bus this is a start
    for bit in "011011100":
        rows += [(len(rows), 0, 1 - int(bit)), (len(rows) + 1, 1, int(bit))]
    assert decode(rows) == [(0x37, [], False)]


@given(st.integers(3, 200))
def test_the_clock_is_measured_the_same_in_any_blocks(block):
    trace = Trace(SCL=1, SDA=1).wait(5).i2c(0x37, [1], stop=False).i2c(0x37, [2], quarter_us=3)
    first, second = decoded(((t, *levels) for t, levels in trace.changes), block)
    assert (first.low_s, first.high_s, first.period_s, first.ending) == (4, 4, 8, "Sr")
    assert (second.low_s, second.period_s, second.began, second.ending) == (6, 12, "Sr", "P")


@given(st.integers(0, 3100))
def test_spikes_and_ringing_are_removed_wherever_a_block_ends(cut_ns):
    line = Edges(True, np.array([100, 140, 1000, 1020, 1040, 2000, 3000, 3060]) * 1e-9)
    (first, second), spikes = line.split_at(cut_ns * 1e-9), SpikeFilter(50e-9)
    fed = [spikes.feed(first, cut_ns * 1e-9), spikes.feed(second, np.inf)]
    assert [round(t * 1e9) for edges, _ in fed for t in edges.times] == [1040, 2000, 3000, 3060]
    assert sum(len(times) for _, times in fed) in (2, 3)
