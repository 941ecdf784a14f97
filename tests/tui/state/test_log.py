import tracemalloc

import pytest

from ledbench.drivers.events import Note, Problem, Write
from ledbench.tui.state.logbook import Logbook


def notes(count, chip="a"):
    return [Note(float(n), f"row {n}.", chip) for n in range(count)]


def test_the_page_does_not_move_while_it_is_read():
    log = Logbook()
    log.add(notes(50))
    assert log.visible(5) == [45, 46, 47, 48, 49]
    log.move(-2)
    log.add(notes(500))
    assert (log.visible(5), log.cursor) == ([45, 46, 47, 48, 49], 47)
    log.cursor = None
    assert log.visible(2) == [548, 549]


def test_the_log_is_bounded_and_counts_what_left():
    log = Logbook(limit=100)
    log.add(notes(10))
    log.move(-5)
    log.add(notes(991))
    assert len(log.shown) <= 100 and log.dropped + len(log.shown) == 1001
    assert log.visible(3) == list(log.shown[:3])


def test_rows_that_repeat_share_their_memory_and_come_back_whole():
    def write(n):
        return Write(n / 7, "sc662", 1, n % 32, f"main {n % 32} mA", took=n / 1e6)

    log = Logbook()
    tracemalloc.start()
    log.add(map(write, range(5000)))
    used, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert used / 5000 < 60
    assert all(log[n] == write(n) for n in range(5000))


def test_filters_and_search():
    log = Logbook()
    log.add([*notes(20), Problem(1.0, "hot", "b"), *notes(3, "b")])
    log.set_filter("b", False)
    assert [log[number].chip for number in log.shown] == ["b"] * 4
    log.set_filter(None, True)
    assert list(log.shown) == [20]
    log.set_filter(None, False)
    found = [log.find("ROW 1.") and log.cursor for _ in range(3)]
    assert found == [23, 1, 23] and not log.find("cold")


def test_the_log_says_that_it_is_paused_filtered_and_cut(stage):
    bench = stage()
    bench.state.present.log = Logbook(limit=30)
    text = bench.screen(
        ">sc662 banks 1; repeat 20; sc662 resend; end", "l c up", ">sc662 banks 0", size=(200, 55)
    )
    assert "only sc662 · PAUSED, 1 newer" in text and "older rows have left the log" in text


@pytest.mark.parametrize("size", [(80, 24), (120, 40)])
def test_a_waveform_gives_way_to_the_meaning_and_the_counts(stage, size):
    bench = stage()
    text = bench.screen(">sc662 banks 2; sc662 fade main 25mA rate 6ms", "l", size=size)
    for write in [event for event in bench.events if event.kind == "write"][-3:]:
        counts = f" {write.register + 1}+{write.value + 1} "
        assert any(counts in line and write.meaning in line for line in text.splitlines())
