from hypothesis import given
from hypothesis import strategies as st

from ledbench.drivers.wire import i2c
from standins.captures import Trace

octet = st.integers(0, 255)
transfers = st.lists(
    st.tuples(st.integers(0, 127), st.lists(octet, max_size=4), st.booleans(), st.booleans())
)


def decode(levels):
    decoder = i2c.Decoder(True, True)
    found = [decoder.change(t, bool(scl), bool(sda)) for t, scl, sda in levels]
    return [(t.address, t.data, t.read) for t in (*found, decoder.finish(1)) if t]


@given(transfers)
def test_transfers_decode_with_stops_or_repeated_starts(sent):
    trace = Trace(SCL=1, SDA=1).wait(5)
    for address, data, read, stop in sent:
        trace.i2c(address, data, read, stop=stop)
    assert decode((t, *levels) for t, levels in trace.changes) == [t[:3] for t in sent]


@given(st.integers(0, 127), octet, octet)
def test_what_is_drawn_decodes_again(address, register, value):
    drawn = i2c.levels(i2c.register_read(address, register, value), 0)
    assert decode(drawn) == [(address, [register], False), (address, [value], True)]


def test_a_write_is_spelt_as_the_datasheet_spells_it():
    assert i2c.spell(i2c.register_write(0x37, 0x02, 0x17)) == "S 6E A 02 A 17 A P"
