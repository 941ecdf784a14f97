"""A night that is read by its index's masks is the night that all of its events tell."""

import gzip
from pathlib import Path

import pytest

from ledbench.drivers import open_bench
from ledbench.drivers.account.night import Night
from ledbench.drivers.events import CommandGiven, Note, Outcome, Problem, Write
from ledbench.drivers.records import chunk_writer, gzip_members
from ledbench.drivers.records.night_record import has_command, read_night
from ledbench.drivers.records.notable import notable
from ledbench.drivers.records.reader import reading

NIGHT = Path("night.jsonl.gz")
LEVELS = "repeat 40; sc662 level main 1mA; wait 100ms; sc662 level main 9mA; wait 100ms; end"


def record(monkeypatch, chunk_bytes, *commands):
    monkeypatch.setattr(chunk_writer, "CHUNK_BYTES", chunk_bytes)
    with open_bench("sim", record=NIGHT) as bench:
        bench.run("; ".join(commands))
        bench.problems()


def events(**options):
    with reading(NIGHT) as reader:
        return [event for batch in reader.batches(**options) for event in batch]


@pytest.mark.parametrize("chunk_bytes", [1, 400, 3000, 20_000])
def test_the_masks_change_nothing_in_a_night(monkeypatch, chunk_bytes):
    fault = "sim open sc662 BL3; wait 1s; sim clear"
    record(monkeypatch, chunk_bytes, LEVELS, fault, "sc644 fadetest main 1mA 2mA for 2s", LEVELS)
    night, found = Night(simulated=True), read_night(NIGHT).night
    for event in events():
        night.take(event)
    whole = night.report(found.start, found.end)
    assert whole.tests and whole.episodes
    assert (found.tests, found.findings, found.running) == (whole.tests, whole.findings, [])
    assert [(e.t, e.seconds) for e in found.episodes] == [(e.t, e.seconds) for e in whole.episodes]


def test_plain_commands_are_not_even_decoded_but_the_record_is_known_to_have_some(monkeypatch):
    record(monkeypatch, 800_000, "sc662 level main 1mA; wait 1s; " * 100 + "off")
    assert len(events(all_writes=False)) < len(events()) / 20
    assert has_command(NIGHT)


def test_a_gap_among_writes_is_no_longer_than_what_was_lost(monkeypatch):
    record(monkeypatch, 20_000, "sc662 breathe main 1mA 20mA every 1s; wait 30s; off")
    data = bytearray(NIGHT.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 1500] = bytes(1500)
    NIGHT.write_bytes(data)
    ((start, end),) = read_night(NIGHT).gaps
    assert 10 < start < end < 20


def test_a_chunk_that_is_read_in_pieces_loses_nothing_to_its_mask(monkeypatch):
    record(monkeypatch, 800_000, LEVELS, "sim open sc662 BL3; wait 1s; sim clear", LEVELS)
    count = len(events())
    monkeypatch.setattr(gzip_members, "_READ_BYTES", 100)
    monkeypatch.setattr(gzip_members, "_MOST_HELD", 20_000)
    assert len(events(all_writes=False)) == count


def test_a_copy_without_masks_gives_the_same_night(monkeypatch):
    record(monkeypatch, 3000, LEVELS, "sim open sc662 BL3", LEVELS)
    Path("plain.jsonl").write_bytes(gzip.decompress(NIGHT.read_bytes()))
    assert read_night(NIGHT).night == read_night(Path("plain.jsonl")).night


def test_what_is_in_doubt_or_has_something_to_tell_is_kept():
    def write(t, doubt=""):
        return Write(t, "c", 0, 0, uncertain=doubt)

    stream = [
        (True, write(0)),
        (False, CommandGiven(1, "plain", id=1)),
        (False, write(1)),
        (False, Outcome(1, "done", command_id=1)),
        (True, CommandGiven(2, "troubled", id=2)),
        (True, Problem(2, "wrong", command_id=2)),
        (True, Outcome(2, "done", command_id=2)),
        (True, CommandGiven(3, "stopped", id=3)),
        (True, Outcome(3, "stopped", command_id=3)),
        (True, CommandGiven(4, "left", id=4, background=True)),
        (True, Outcome(4, "done", command_id=4)),
        (True, write(5, "too fast")),
        (True, write(6)),
        (True, Note(7, "lost", code="events-lost")),
        (False, write(8)),
        (True, write(9)),
    ]
    assert list(notable([event for _, event in stream])) == [e for kept, e in stream if kept]
