"""Users' files are read rightly in each encoding, or are refused with the cause."""

from pathlib import Path

import pytest

from ledbench.drivers.captures.readers.formats import open_capture
from ledbench.drivers.errors import UsageError
from ledbench.drivers.files import reading
from ledbench.drivers.files.reading import read_text

MARKED = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]
FORMS = [("", "utf-8"), ("", "cp1252"), *(("\ufeff", encoding) for encoding in MARKED)]
ROWS = "0,1\n7,0\n12,1\n30,0\n"


def saved(data):
    (path := Path("file")).write_bytes(data)
    return path


@pytest.mark.parametrize(("mark", "encoding"), FORMS)
@pytest.mark.parametrize("text", ["", "off", "wait 5µs", "# 25 °C\noff\n", "say é\n", "“warm”"])
def test_even_the_shortest_file_is_read_rightly(text, mark, encoding):
    assert read_text(saved((mark + text).encode(encoding))) == text


@pytest.mark.parametrize("encoding", MARKED)
@pytest.mark.parametrize("shift", range(9))
def test_the_first_block_may_end_within_a_character(monkeypatch, encoding, shift):
    monkeypatch.setattr(reading, "_BLOCK_BYTES", 96)
    text = "#" * shift + " say µ“💡\n" + "µ“💡" * 40
    assert read_text(saved(f"\ufeff{text}".encode(encoding))) == text


def test_a_sign_after_a_plain_first_block_must_be_utf_8(monkeypatch):
    monkeypatch.setattr(reading, "_BLOCK_BYTES", 64)
    text = "off\n" * 99 + "wait 5µs\n"
    assert read_text(saved(text.encode())) == text
    with pytest.raises(UsageError, match=r"file:100: .* not in the encoding .* UTF-8"):
        read_text(saved(text.encode("cp1252")))


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "shift-jis"])
def test_another_encoding_or_a_wide_one_with_no_mark_is_refused(encoding):
    path = saved(f"Time [s],光。\n{ROWS}".encode(encoding))
    for read in (read_text, open_capture):
        with pytest.raises(UsageError, match=r"encoding.* in UTF-8"):
            read(path)


@pytest.mark.parametrize(("mark", "encoding"), FORMS)
def test_microseconds_in_a_heading_are_not_taken_for_chinese(mark, encoding):
    capture = open_capture(saved(f"{mark}Time [µs],25°C\n{ROWS}".encode(encoding)))
    assert capture.channels == ["25°C"]
    assert list(capture.blocks())[-1].end == pytest.approx(30e-6)
