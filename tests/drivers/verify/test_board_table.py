"""The table of boards: its rows, the forms that spreadsheets give it, and its refusals."""

import csv
import errno
import io
import os
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

import msgspec
import pytest
from filelock import FileLock

from ledbench.drivers import Check
from ledbench.drivers.config.bench_file import load_bench
from ledbench.drivers.errors import UsageError
from ledbench.drivers.verify import board_table
from ledbench.drivers.verify.board_rows import COLUMNS, board_rows
from ledbench.drivers.verify.board_table import add_rows, is_board_table, require_board_table
from ledbench.drivers.verify.plan import planned_checks
from ledbench.drivers.verify.results import BoardResult, Quantity, Verification
from ledbench.drivers.verify.serial import with_serial

HEADINGS = ",".join(COLUMNS)
NEW = {"serial": "Bö2", "value": -0.25, "most": 30.0, "message": '±1; "a", b'}


@pytest.fixture
def table(tmp_path):
    (folder := tmp_path / "boards").mkdir()
    return folder / "boards.csv"


def rows_of(path):
    return list(csv.DictReader(io.StringIO(path.read_text("utf-8-sig"))))


def test_a_new_table_has_a_mark_for_excel_and_a_retest_adds_rows(table):
    add_rows(table, [NEW])
    add_rows(table, [{"serial": "Bö2", "value": -1e-9, "error": float("nan")}])
    rows = 'Bö2,,,,,,,,,-0.25,,,30,,"±1; ""a"", b"\r\nBö2,,,,,,,,,0,,,,,\r\n'
    assert table.read_bytes() == f"\ufeff{HEADINGS}\r\n{rows}".encode()
    assert {path.name for path in table.parent.iterdir()} <= {table.name, ".boards.csv.lock"}


@pytest.mark.parametrize(
    ("encoding", "top", "delimiter", "mark", "line_end", "ending"),
    [
        ("utf-8", "", ",", ".", "\n", ""),
        ("utf-8", "\ufeff", ",", ",", "\r\n", "\r\n"),
        ("utf-8", "Batch 3\r\r", ";", ".", "\r", "\r"),
        ("cp1252", "sep=;\r\n", ";", ",", "\r\n", "\r\n;;;\r\n\r\n"),
        ("utf-16-le", "\ufeff", "\t", ",", "\r\n", "\r\n\t\t"),
        ("utf-16-be", "\ufeff", "\t", ".", "\n", ""),
    ],
)
def test_new_rows_follow_the_form_of_the_file(
    table, encoding, top, delimiter, mark, line_end, ending
):
    headings = ["Notes", *(name.title() for name in reversed(COLUMNS)), ""]
    out = io.StringIO()
    form = {"delimiter": delimiter, "lineterminator": line_end, "quoting": csv.QUOTE_ALL}
    writer = csv.DictWriter(out, headings, **form)
    writer.writeheader()
    writer.writerow({"Serial": "Aµ1", "Value": f"1{mark}5", "Notes": "two\nlines\n"})
    old = top + out.getvalue().removesuffix(line_end)
    table.write_bytes((old + ending).encode(encoding))
    add_rows(table, [NEW])
    text, tail = table.read_bytes().decode(encoding), ending.removeprefix(line_end)
    assert text.startswith(old + line_end) and text.endswith(line_end + tail)
    (cells,) = csv.reader([text[len(old) :].removesuffix(tail).strip("\r\n")], delimiter=delimiter)
    filled = {name: cell for name, cell in zip(headings, cells, strict=True) if cell}
    value = f"-0{mark}25"
    assert filled == {"Serial": "Bö2", "Value": value, "Most": "30", "Message": NEW["message"]}


def test_cp1252_gets_signs_spelled_out_but_never_a_changed_serial(table):
    table.write_bytes(HEADINGS.replace(",", ";").encode() + b"\nA\xb5\x80\n")
    add_rows(table, [{"serial": "B", "value": 0.5, "message": "1 → 2 Ω"}])
    assert table.read_bytes().endswith(b"A\xb5\x80\nB;;;;;;;;;0,5;;;;;1 -> 2 ohm\n")
    with pytest.raises(UsageError, match="cannot hold the serial '板1'"):
        require_board_table(table, "板1")


def test_a_formula_stays_text_and_a_negative_number_stays_a_number(table):
    add_rows(table, [{"serial": "=1+1", "value": -2.5, "message": "-2.5 mA\x1b"}])
    (row,) = rows_of(table)
    assert (row["serial"], row["value"], row["message"]) == ("'=1+1", "-2.5", "'-2.5 mA?")


def test_a_table_from_0_1_0_keeps_its_rows_and_gains_marked_ones(table):
    old = Path(__file__).with_name("boards-0.1.0.csv").read_bytes()
    table.write_bytes(old)
    require_board_table(table, "MAR1")
    when = datetime(2026, 1, 2, tzinfo=UTC)
    add_rows(table, [{"serial": "MAR1", "chip": "dec1", "time": when, "unit": "%"}])
    assert table.read_bytes().startswith(old)
    *_, new = rows = rows_of(table)
    assert {row["serial"].removeprefix("'") for row in rows} == {"MAR1"}
    cells = [new[name] for name in ("serial", "chip", "time", "unit")]
    assert cells == ["'MAR1", "'dec1", "2026-01-02 00:00:00+00:00", "%"]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"t,chip,output,value\n0,a,BL1,2\n", "not a table of boards"),
        (b'{"event":"record"}\n', "not a table of boards"),
        (b'format = 1\n[chips.a]\npart = "sc662"\n', "not a table of boards"),
        (bytes(range(256)), "not a text file"),
        (b"PK\x03\x04\0\0", "workbook"),
        (b"\xff\xfes\0e", "not a text file"),
        (f"{HEADINGS}\n板。\n".encode("shift-jis"), "an encoding that ledbench cannot read"),
        (f"{HEADINGS}\nBö1\n".encode() + b"B\xf62\n", "mix UTF-8 with another encoding"),
        (HEADINGS.replace("unit,", "").encode(), "no column called unit"),
        (f"{HEADINGS},Value".encode(), "two columns are called value"),
        (f'{HEADINGS}\nA1\nA2,"open\n'.encode(), "after line 2 has a stray quote"),
    ],
)
def test_any_other_file_is_refused_and_left_alone(table, data, words):
    table.write_bytes(data)
    for attempt in (lambda: require_board_table(table, "A"), lambda: add_rows(table, [NEW])):
        with pytest.raises(UsageError, match=f"boards.csv: .*{words}"):
            attempt()
    assert table.read_bytes() == data


def test_the_limit_of_size_is_stated(table):
    with table.open("wb") as file:
        file.truncate(board_table.MAX_TABLE_BYTES + 1)
    with pytest.raises(UsageError, match="limit of 16 MiB"):
        require_board_table(table, "A")


def test_an_empty_file_is_no_table_yet_but_can_become_one(table):
    table.touch()
    assert not is_board_table(table)
    add_rows(table, [NEW])
    assert is_board_table(table)


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space"), KeyboardInterrupt()])
def test_a_write_that_fails_leaves_the_table_as_it_was(table, monkeypatch, error):
    def fail(_):
        raise error

    add_rows(table, [NEW])
    before = table.read_bytes(), sorted(table.parent.iterdir())
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises((UsageError, KeyboardInterrupt)):
        add_rows(table, [NEW])
    assert (table.read_bytes(), sorted(table.parent.iterdir())) == before


def test_boards_that_end_at_once_all_land(table):
    serials = [f"A{n:02}" for n in range(24)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda serial: add_rows(table, [{"serial": serial}]), serials))
    assert sorted(row["serial"] for row in rows_of(table)) == serials


def test_a_lock_that_is_never_freed_is_reported(table, monkeypatch):
    monkeypatch.setattr(board_table, "_PATIENCE_S", 0)
    other = FileLock(table.with_name(".boards.csv.lock"))
    with other, pytest.raises(UsageError, match="another ledbench"):
        add_rows(table, [NEW])


def test_a_chip_that_was_cut_short_has_a_row_for_every_check_and_none_says_passed():
    config = load_bench("sim")
    plan = planned_checks(setup := config.setups()["sc621a"])
    result = Verification(setup, "meter", True, dict(plan))
    result.add(Check(0, "sc621a", "dark", "pass", "dark"))
    result.quantities["dark"] = Quantity("dark current", 0.01, "mA", None, 0.5)
    carried = msgspec.msgpack.encode(result.quantities)
    assert msgspec.msgpack.decode(carried, type=dict[str, Quantity]) == result.quantities
    rows = board_rows(BoardResult([result], serial="A"), config, datetime(2026, 1, 2, tzinfo=UTC))
    assert [row["check"] for row in rows] == ["board", "chip", *plan]
    assert [row["verdict"] for row in rows[:4]] == ["NOT FINISHED"] * 2 + ["pass", "unsure"]
    assert {(r["serial"], r["board outcome"], r["source"], r["time"]) for r in rows} == {
        ("A", "NOT FINISHED", "SIMULATED", datetime(2026, 1, 2, tzinfo=UTC))
    }


@pytest.mark.parametrize(
    ("serial", "name"),
    [
        ("Ä-1.b", "Ä-1.b"),
        ("..", "%2E%2E"),
        ("/a\\b", "%2Fa%5Cb"),
        ("C:%", "C%3A%25"),
        ("nul", "%6Eul"),
    ],
)
def test_a_serial_is_one_plain_name_in_a_path(serial, name):
    assert with_serial(Path("out/{serial}/r.html"), serial).parts == ("out", name, "r.html")
