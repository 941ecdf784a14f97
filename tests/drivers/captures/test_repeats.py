import pytest

from ledbench.drivers.captures.repeats import count_repeats
from ledbench.drivers.events import Note, Problem, Write, warning


def batches(count):
    for n in range(count):
        yield [Write(n, "lcd", 1, n), Problem(n, f"low of {n} µs", "lcd", "low too short", 2)]


def test_a_problem_stays_in_its_place_and_gets_the_count():
    events = [event for batch in count_repeats(batches(50)) for event in batch]
    assert [event.kind for event in events] == ["write", "problem", *["write"] * 49]
    assert events[1].count == 100
    assert events[1].message == "low of 0 µs (100 times in all, until 49.000000 s)"


def test_when_too_much_follows_it_goes_out_and_a_note_has_the_count():
    out = count_repeats(batches(50), most_held=0)
    assert [event.kind for event in next(out)] == ["write", "problem"]
    *writes, last = (event for batch in out for event in batch)
    assert len(writes) == 49 and last.kind == "note" and "100 times in all" in last.message


def test_other_causes_chips_and_plain_notes_stay_apart():
    events = [Problem(0, "a", "x"), Problem(0, "a", "y"), warning(0, "a", "x"), *[Note(0, "a")] * 2]
    assert [event for batch in count_repeats([events]) for event in batch] == events


def test_what_was_read_before_an_error_is_not_lost():
    def damaged():
        yield from batches(2)
        raise ValueError

    out = count_repeats(damaged())
    assert len(next(out)) == 3
    with pytest.raises(ValueError):
        next(out)
