import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ledbench.drivers.wire import i2c
from ledbench.drivers.wire.i2c_decoder import Decoder
from standins.captures import Trace

octet = st.integers(0, 255)
transfers = st.lists(
    st.tuples(st.integers(0, 127), st.lists(octet, max_size=4), st.booleans(), st.booleans())
)


def decode(levels, block=1000):
    decoder, rows, found = Decoder(True, True), np.array(list(levels)), []
    for at in range(0, len(rows), block):
        times, scl, sda = rows[at : at + block].T
        found += decoder.feed(times, scl > 0, sda > 0)
    return [(t.address, t.data, t.read) for t in (*found, decoder.finish(1)) if t]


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
