import csv
import io
import random
import zipfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ledbench.drivers import UsageError
from ledbench.drivers.captures.channels import find_wiring
from ledbench.drivers.captures.decode import decode
from ledbench.drivers.captures.formats import open_capture
from standins import captures
from standins.captures import Trace

TEXT = {
    "vcd": captures.vcd,
    "vcd-sigrok": lambda trace: "META samplerate: 1000000\n" + captures.vcd(trace, sigrok=True),
    "sigrok": captures.sigrok_csv,
    "sigrok-meta": lambda trace: captures.sigrok_csv(trace, meta=True),
    "sigrok-time": lambda trace: captures.sigrok_csv(trace, 3e6, time=True),
    "logic1": lambda trace: captures.saleae(trace, 1),
    "logic2": lambda trace: captures.saleae(trace, start=-0.004),
    "logic2-iso": lambda trace: captures.saleae(trace, iso=True),
    "logic2-open-ended": lambda trace: captures.saleae(trace, last_row=False),
    **{
        style: lambda trace, style=style: captures.scope(trace, style)
        for style in ("rigol-sequence", "rigol-second", "rigol-new", "siglent")
    },
}
SESSIONS = {
    "sr1": {"version": 1},
    "sr2": {},
    "sr-wide": {"unit": 3, "first_probe": 15},
    "sr-24MHz": {"rate": 24e6, "unit": 2},
}


def save(kind, trace):
    path = Path("capture")  # no suffix: only the content tells
    if kind in SESSIONS:
        return captures.write_sr(path, trace, **SESSIONS[kind])
    path.write_text(TEXT[kind](trace))
    return path


def read(path, chips=("sc662@CH1",), i2c="CH2,CH3"):
    capture = open_capture(path)
    return list(decode(capture, find_wiring(capture, chips, i2c, None)))


def drawn(pulses, transfers):
    trace = Trace(CH1=1, SCL=1, SDA=1).wait(600)
    for write in pulses:
        trace.sempulse("CH1", *write)
    for data in transfers:
        trace.i2c(0x50, data)
    trace.names = ["CH1", "CH2", "CH3"]
    return trace


@pytest.mark.parametrize("kind", [*TEXT, *SESSIONS])
@settings(max_examples=8)
@given(
    st.lists(st.tuples(st.integers(0, 31), st.integers(0, 63)), min_size=1, max_size=3),
    st.lists(st.lists(st.integers(0, 255), max_size=3), max_size=2),
)
def test_every_layout_gives_back_what_was_drawn(kind, pulses, transfers):
    events = read(save(kind, drawn(pulses, transfers)))
    writes = [event for event in events if event.kind == "write"]
    assert [(write.register, write.value) for write in writes] == pulses
    assert writes[0].train.widths_us[2 * pulses[0][0] + 1] == pytest.approx(700, abs=0.4)
    assert [list(event.data) for event in events if event.kind == "i2c"] == transfers


def through_a_spreadsheet(text, delimiter, quoting, decimal):
    rows = list(csv.reader(io.StringIO(text), skipinitialspace=True))
    width, out = max(map(len, rows)), io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, quoting=quoting)
    for number, row in enumerate(rows):
        writer.writerow([cell.replace(".", decimal) for cell in row] + [""] * (width - len(row)))
        if number % 50 == 9:
            writer.writerow([""] * width)
    return out.getvalue()


@pytest.mark.parametrize("kind", [kind for kind in TEXT if "vcd" not in kind])
@pytest.mark.parametrize(
    ("encoding", "delimiter", "quoting", "decimal"),
    [
        ("utf-8-sig", ",", csv.QUOTE_ALL, "."),
        ("utf-16", "\t", csv.QUOTE_MINIMAL, "."),
        ("cp1252", ";", csv.QUOTE_MINIMAL, ","),
        ("utf-8", ",", csv.QUOTE_MINIMAL, ","),
    ],
)
def test_a_csv_from_a_spreadsheet_reads_the_same(kind, encoding, delimiter, quoting, decimal):
    path = save(kind, drawn([(1, 20), (0, 3)], [[1, 2]]))
    clean = read(path)
    path.write_bytes(
        through_a_spreadsheet(path.read_text(), delimiter, quoting, decimal).encode(encoding)
    )
    assert read(path) == clean


@pytest.mark.parametrize("kind", ["vcd", "sigrok", "logic2", "siglent", "sr2"])
def test_block_boundaries_change_nothing(kind, monkeypatch):
    path = save(kind, drawn([(1, 20), (0, 3)], [[1, 2]]))
    whole = read(path)
    monkeypatch.setattr("ledbench.drivers.captures.sigrok._CHUNK_SAMPLES", 7)
    monkeypatch.setattr("ledbench.drivers.captures.csv_in._BLOCK_CHARACTERS", 200)
    monkeypatch.setattr("ledbench.drivers.captures.vcd_in._BLOCK", 3)
    assert [e for e in read(path) if e.kind != "write"] == [e for e in whole if e.kind != "write"]


@pytest.mark.parametrize("kind", ["vcd", "sigrok-time", "logic2-iso", "rigol-sequence", "sr2"])
def test_a_cut_or_damaged_file_decodes_or_gets_a_clear_error(kind):
    path, chance = save(kind, drawn([(1, 2)], [[1]])), random.Random(1)
    whole, refused = path.read_bytes(), 0
    for _ in range(60):
        at = chance.randrange(min(len(whole), chance.choice([400, len(whole)])))
        path.write_bytes(whole[:at] + chance.choice([b"", chance.randbytes(2) + whole[at + 2 :]]))
        try:
            read(path)
        except UsageError as error:
            assert error.remedy and error.where.startswith("capture")
            refused += 1
    assert refused


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a capture"),
        (b"name,price\npen,3\n", "not a capture"),
        (b"Time [s],D0\n", "no samples"),
        (b"Time [s],D0,D1\n0,1,1\n0.1,0", "capture:3: .*cut short"),
        (b"Time [s],D0\n0.2,1\n0.1,0\n", "backwards"),
        (b"$timescale 1 us $end $var wire 1 ! D0", "cut short"),
        (b"PK\x03\x04 and no more", "cut short"),
    ],
)
def test_an_empty_truncated_or_foreign_file(content, words):
    Path("capture").write_bytes(content)
    with pytest.raises(UsageError, match=words):
        read(Path("capture"), ["sc662@D0"], None)


def test_a_session_beyond_the_limit_is_refused_from_its_directory(monkeypatch):
    monkeypatch.setattr("ledbench.drivers.captures.sigrok.MAX_SAMPLE_BYTES", 100)
    with pytest.raises(UsageError, match="over the limit"):
        open_capture(save("sr2", drawn([(1, 2)], [])))


def test_a_session_with_a_member_missing():
    with (
        zipfile.ZipFile(save("sr2", drawn([(1, 2)], []))) as whole,
        zipfile.ZipFile("holed", "w") as holed,
    ):
        for name in set(whole.namelist()) - {"logic-1-5"}:
            holed.writestr(name, whole.read(name))
    with pytest.raises(UsageError, match="missing"):
        open_capture(Path("holed"))


def test_vcd_names_that_repeat_across_scopes_are_told_apart():
    scopes = "".join(
        f"$scope module {s} $end $var wire 1 {i} spif $end $upscope $end\n" for s, i in ["a!", "b$"]
    )
    Path("c").write_text(
        f"$timescale 1 us $end\n{scopes}$enddefinitions $end\n"
        "#0 1! z$ #900 0$ #905 1$ #1605 b0 $ #1610 b1 $ x! #9000"
    )
    assert [
        (e.register, e.value) for e in read(Path("c"), ["sc662@b.spif"], None) if e.kind == "write"
    ] == [(0, 0)]
    with pytest.raises(UsageError, match=r"several channels.*a\.spif, b\.spif"):
        read(Path("c"), ["sc662@spif"], None)


@pytest.mark.parametrize("kind", ["logic2", "sigrok", "siglent", "rigol-sequence"])
def test_a_column_of_notes_is_passed_over(kind):
    path = save(kind, drawn([(1, 2)], []))
    clean, lines = read(path), path.read_text().splitlines()
    path.write_text("".join(f"{line}{',seen' * (line[0] != ';')}\n" for line in lines))
    assert read(path) == clean


@pytest.mark.parametrize("kind", ["rigol-new", "logic2"])
def test_times_that_a_spreadsheet_rounded_are_counted_again_or_refused(kind):
    path = save(kind, drawn([(1, 20)], []))
    header, *rows = (line.partition(",") for line in path.read_text().splitlines())
    path.write_text("\n".join(["".join(header), *(f"{float(t):.2E},{v}" for t, _, v in rows)]))
    if kind == "logic2":
        with pytest.raises(UsageError, match="rounded"):
            read(path)
    else:
        found = [event for event in read(path) if event.kind in ("write", "problem")]
        assert [(event.register, event.value) for event in found] == [(1, 20)]
