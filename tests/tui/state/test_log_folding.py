import tracemalloc
from math import inf

import pytest
from msgspec.structs import replace

from ledbench.drivers.account.episodes import Episodes
from ledbench.drivers.events import (
    CommandGiven,
    Episode,
    Fade,
    Note,
    Outcome,
    Problem,
    Read,
    Write,
)
from ledbench.drivers.playback.playhead import Earlier
from ledbench.drivers.records.outline import Outline
from ledbench.tui.state.logbook import Logbook
from ledbench.tui.views.log_words import tally

BREATHE = ">sc662 breathe main 1mA 20mA every 1s"
COMMAND = CommandGiven(0.0, "c breathe main", "c", id=1)


def writes(count, start=0):
    numbers = range(start, start + count)
    return [Write(n / 50, "c", 1, n % 32, f"main {n % 32} mA", command_id=1) for n in numbers]


def rows(log):
    return [log[number] for number in log.shown]


def tallies(log, now=0.0):
    return [tally(group, now) for number in log.shown if (group := log.group(number))]


def kinds(log):
    return [event.kind for event in rows(log)]


@pytest.mark.parametrize(
    "command",
    [
        "sc662 breathe main 1mA 20mA every 1s; wait 100ms",
        "sc620 fade 1 2mA in 10ms; wait idle",
        "sc662 fadetest main 1mA 20mA times 1; wait idle",
        "sc621a flashtest 100mA 20ms times 2; wait idle",
        "sc644 verify; wait idle",
    ],
)
def test_long_work_is_one_row_that_counts_its_writes_and_unfolds_to_all_of_them(stage, command):
    bench = stage()
    bench.press(f">{command}")
    log, sent = bench.state.log, [event for event in bench.events if event.kind == "write"]
    assert "write" not in kinds(log) and tallies(log) == [f"{len(sent)} writes"]
    bench.press("l z")
    assert [event for event in rows(log) if event.kind == "write"] == sent
    bench.press("z")
    assert "write" not in kinds(log)


@pytest.mark.parametrize(
    "command",
    ["sc620 level all 25mA", "sc662 fade main 9mA rate 2ms", "sc621a flash 100mA 20ms"],
)
def test_the_few_writes_of_one_command_have_their_own_rows(stage, command):
    bench = stage()
    bench.press(f">{command}; wait idle; {command.split()[0]} resend")
    sent = [event for event in bench.events if event.kind == "write"]
    assert [event for event in rows(bench.state.log) if event.kind == "write"] == sent
    assert not tallies(bench.state.log)


def test_what_is_amiss_is_never_folded_into_its_command():
    amiss = [
        Write(3.0, "c", 1, 1, forced=True),
        Write(3.0, "c", 1, 1, uncertain="a doubt"),
        Read(3.0, "c", 1, 1, wrote=2),
        Note(3.0, "warm", "c", warning=True),
        Problem(3.0, "refused", "c", answer=True),
        Problem(3.0, "refused", "c", answer=True),
    ]
    amiss = [replace(event, command_id=1) for event in amiss]
    log = Logbook()
    log.add([COMMAND, *writes(100), *amiss])
    assert rows(log) == [COMMAND, *amiss] and not log.problem_count


def test_enter_unfolds_a_command_opens_one_of_its_writes_and_folds_it_again(stage):
    bench = stage()
    bench.press(f"{BREATHE}; wait 1s", "l up enter down down")
    log = bench.state.log
    assert log[log.cursor].kind == "write" and log.parent(log.cursor)
    bench.press("enter")
    assert bench.router.mode.kind == "event"
    bench.press("enter up up enter")
    assert "write" not in kinds(log) and log[log.cursor].kind == "command"


def test_the_search_unfolds_the_row_that_it_finds():
    log = Logbook()
    log.add([COMMAND, *writes(64), Note(9.0, "later", "c")])
    found = [log.find("main 7 mA") and log[log.cursor].t for _ in range(3)]
    assert found == [39 / 50, 7 / 50, 39 / 50] and log.cursor in log.visible(5)


def test_a_pattern_pushes_out_only_folded_rows_and_its_memory_stops_growing():
    log, used = Logbook(limit=200), []
    log.add([Note(0.0, "early", "c"), COMMAND])
    tracemalloc.start()
    for start in range(0, 20_000, 100):
        log.add(e for w in writes(100, start) for e in (w, Read(w.t, "c", 1, 5, wrote=5)))
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert kinds(log) == ["note", "command"] and tallies(log) == ["20,000 writes"]
    assert max(used[100:]) < max(used[:100]) + 20_000
    log.toggle_all()
    assert rows(log)[-1] == writes(1, 19_999)[0] and log.verified(log.shown[-1])
    assert len(log.shown) - 2 + log.dropped_folded == 20_000


def test_a_command_keeps_its_row_for_as_long_as_it_runs():
    log, notes = Logbook(limit=50), [Note(9.0, "other", "c")] * 100
    log.add([COMMAND, *writes(40), *notes])
    log.add(writes(1))
    assert tallies(log) == ["41 writes"]
    log.add([Outcome(9.0, "done", command_id=1), *notes])
    assert not tallies(log) and not log.find("main 7 mA")


def test_a_problem_that_repeats_is_one_row_with_the_figures_of_its_episode(stage):
    bench = stage()
    test = "sc662 fadetest main 1mA 20mA rate 2ms"
    bench.press(f">{test}; wait 1s; sim open sc662 BL3; wait 5s")
    log = bench.state.log
    assert tallies(log, bench.state.now + 0.1)[1].endswith(" 5 s so far")
    bench.press(">sim clear; wait 2s; sc662 stop")
    episodes = Episodes()
    for event in bench.events:
        episodes.take(event)
    [episode], _ = episodes.since(0.0, bench.state.now)
    assert [event.message for event in rows(log) if event.kind == "problem"] == [episode.message]
    assert episode.count > 5 and tallies(log)[1].startswith(f"{episode.count} times in 5")


def test_an_episode_is_kept_up_to_date_and_unfolds_to_its_problems():
    problems = [Problem(t, f"late by {t}", "c", code="timing") for t in (1.0, 2.0, 4.0, 100.0)]
    log = Logbook()
    log.toggle_all()
    log.add(problems[:1])
    assert tallies(log) == [""] and len(log.shown) == 1
    log.add(problems[1:])
    assert tallies(log) == ["3 times in 3 s", ""] and log.problem_count == 2
    assert rows(log) == [problems[0], *problems]


def test_nothing_is_claimed_of_what_began_before_a_gap():
    old = [Problem(t, "late", "c", code="timing") for t in (1.0, 2.0)]
    fade = Fade(2.0, "c", "main", 9, 9.0, 0.0, 1.0, "host", command_id=1)
    new = [Problem(t, "hot", "c", code="heat") for t in (8.0, 9.0)]
    log = Logbook()
    log.add([COMMAND, *old, fade, Note(5.0, "gap", code="log-gap"), *writes(3, 300), *new])
    assert tallies(log) == ["at least 3 writes", "", "2 times in 1 s"]


@pytest.mark.parametrize(
    ("before", "shown"), [(5000, ["command"]), (2, ["command", "write", "write", "write"])]
)
def test_a_command_that_was_already_running_goes_on_counting(before, shown):
    log = Logbook()
    log.resume(COMMAND, before)
    log.add(writes(3))
    assert kinds(log) == shown
    log.add(writes(40))
    assert tallies(log) == [f"{before + 43:,} writes"]


def test_known_episodes_get_their_rows_in_time_and_take_in_their_problems():
    known = [Episode(t, 2.0, "c", "test-problem", 7, "dark") for t in (1.0, 10.0)]
    inside, outside = (Problem(t, "open", "c", code="sim") for t in (3.0, 4.0))
    log = Logbook(episodes=known)
    log.add([Note(0.5, "first"), Note(2.0, "second"), inside, outside])
    assert [event.message for event in rows(log)] == ["first", "dark", "second", "open"]
    log.reach(10.0)
    assert tallies(log) == ["7 times in 2 s"] * 2 and log.problem_count == 2
    assert log.parent(log.group(log.shown[1]).newest)


@pytest.mark.parametrize(("wait", "time"), [("59s", "0.06"), ("61s", "22:10:00.06")])
def test_past_a_minute_the_times_are_the_clocks(stage, wait, time):
    bench = stage()
    assert f" {time}" in bench.screen(f">sc662 banks 2; wait {wait}")
    bench.press("l enter")
    assert bench.router.mode.title.startswith(time)


@pytest.mark.parametrize(
    ("width", "words"),
    [
        (120, "4 chips · 1 problem · running sc662 breathe main, sc644 fadetest main"),
        (80, "1 problem · running 1 pattern, 1 test"),
        (40, "SIMULATED  1 problem"),
    ],
)
def test_the_top_line_says_what_runs_and_counts_episodes(stage, width, words):
    test = ">sc644 fadetest main 1mA 20mA; sim open sc644 BL3; wait 5s"
    assert words in stage().screen(BREATHE, test, size=(width, 24)).splitlines()[0]


def test_a_read_back_whose_write_is_left_out_has_no_row():
    log = Logbook()
    log.recall(Earlier(1.0, [], Outline([], -inf)))
    log.add([Read(1.0, "c", 1, 4, wrote=4), Read(2.0, "c", 1, 5, wrote=4)])
    assert [(event.kind, event.t) for event in rows(log)] == [("note", 1.0), ("read", 2.0)]
