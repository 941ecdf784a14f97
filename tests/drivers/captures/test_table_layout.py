"""Makers' layouts, and some that no maker is known to use."""

from pathlib import Path

import pytest

from ledbench.drivers import UsageError
from ledbench.drivers.captures.readers.tables.layout import find_layout
from ledbench.drivers.captures.readers.text_file import TextFile
from standins.captures import Trace
from standins.tables import LAYOUTS, table_of


def layout_of(text, rate=None):
    (path := Path("t.csv")).write_text(text)
    return find_layout(TextFile.of(path, path.read_bytes()[: 1 << 20]), rate)


@pytest.mark.parametrize("maker", LAYOUTS)
def test_channels_have_the_instruments_own_names(maker):
    trace = Trace(A=1, B=1).wait(100).pulses("A", 3, 50).pulses("B", 2, 50)
    names = [name for column in layout_of(table_of(maker, trace)).columns for name in column.names]
    assert names[:2] == LAYOUTS[maker].names


def rows(form, count=50):
    return "".join(form.format(n=n, t=n * 4, v=3.3 - n % 2 * 3.1) + "\n" for n in range(count))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Time,CH1\n" + rows("{t},{v}"), r"no unit.*Time \(us\)"),
        ("CH1\n" + rows("{v}"), "no sample interval.*--rate"),
        ("Sample Interval,1e-6\ndt,4e-6\nCH1\n" + rows("{v}"), "both 1 µs and 4 µs.*--rate"),
        ("Time (s),CH1\n" + rows("0,0000{n:02},3,3"), "comma.*semicolons"),
        ("Time (s),CH1\n#REF!,3.3\n" + rows("{t}e-6,{v}"), "t.csv:2: the row"),
        ("Time (s),CH1\n0.000000,oops\n" + rows("{t}e-6,{v}"), "t.csv:2: the row"),
        ("Time (s),CH1\n0.00?000,3.3\n" + rows("{t}e-6,{v}"), "t.csv:2: the row"),
        ("Time (s),CH1\n-4e-6,3.3x\n" + rows("{t}e-6,{v}"), "t.csv:2: the row"),
        ("; Channels (1/8): D0\nsamples,logic\n" + "0,1\n0,0\n" * 20, "without dedup"),
        ("time (s),temperature\n" + rows("{n},{v}"), "1 s apart"),
        ("id,price,stock\n" + rows("{n},{v},{t}"), "not a capture"),
        ("name,city\n" + "Ann,Oslo\n" * 50, "no block of numbers"),
    ],
)
def test_an_ambiguous_or_foreign_table_says_why_and_what_settles_it(text, words):
    with pytest.raises(UsageError, match=words):
        layout_of(text)


def test_a_rate_settles_the_unit_of_the_times():
    assert layout_of("Time,CH1\n" + rows("{t},{v}"), 250e3).time.scale == 1e-6


def test_the_times_need_not_come_first():
    layout = layout_of("Channel A,Time\n(V),(us)\n" + rows("{v},{t}"))
    assert (layout.time.column, layout.time.scale) == (1, 1e-6)
    assert [column.names for column in layout.columns] == [("Channel A",)]


def test_a_number_of_thousands_of_digits_is_none():
    with pytest.raises(UsageError, match="no block of numbers"):
        layout_of(("9" * 50_000 + "\n") * 15)
