from math import inf
from time import monotonic

import pytest

from ledbench.drivers.verify.results import Outcome
from ledbench.tui.modes import router
from ledbench.tui.modes.pages import ResultsPage


def verify(bench, first="sim clear"):
    session = bench.session
    reply = session.submit(session.parser.script(f"{first}; sc620 verify")).result()
    bench.settle()
    return reply.verifications[0]


def found(bench):
    return bench.state.present.findings["sc620"]


@pytest.mark.parametrize("fault", ["sim clear", "sim open sc620 LED2", "sim nack sc620"])
def test_the_outcome_is_the_bench_s_own(stage, fault):
    bench = stage()
    real = verify(bench, fault)
    assert found(bench).verify.result.outcome is real.outcome
    assert real.passed == (fault == "sim clear")


def test_the_page_puts_failures_first_and_the_pane_marks_the_led(stage):
    bench = stage()
    verify(bench, "sim open sc620 LED2")
    lines = bench.screen(size=(80, 24)).splitlines()
    assert "SIMULATED: FAILED" in lines[2] and "FAIL   output LED2" in "".join(lines[3:5])
    bench = stage()
    verify(bench, "sim open sc620 LED2")
    text = bench.screen("escape 4", size=(80, 24))
    assert "!LED2" in text and "! verify FAILED: LED2 · v shows" in text
    bench.press("v")
    bench.session.stream.flush()
    text = "".join(text for row in bench.router.dialog(76, 20).entries[0] for text, _ in row)
    assert text.index("SIMULATED: Not passed") < text.index("FAIL   output LED2")
    bench.press("escape")
    verify(bench)
    assert not found(bench).failed_outputs


def test_a_verify_that_is_cut_short_anywhere_never_passes(stage):
    bench = stage()
    verify(bench)
    events = [event for event in bench.events if event.kind in ("check", "note")]
    begin = next(n for n, e in enumerate(events) if getattr(e, "code", "") == "verifying")
    for count in range(begin + 1, len(events) - 1):
        for event in [*events[begin:count], events[-1]]:
            found(bench).take(event, bench.state.chip)
        assert found(bench).verify.result.outcome is Outcome.NOT_FINISHED


def test_progress_is_counted(stage):
    bench = stage()
    verify(bench)
    start = next(e for e in bench.events if getattr(e, "code", "") == "verifying")
    for event in [start, *[e for e in bench.events if e.kind == "check"][:3]]:
        found(bench).take(event, bench.state.chip)
    assert f"3 of {found(bench).verify.planned} checks" in bench.screen()


def test_the_page_never_opens_over_a_prompt_or_the_demo(stage):
    bench = stage()
    bench.press(":")
    verify(bench)
    bench.router.offer_results()
    assert bench.router.mode.lead == ":"
    bench.press("escape")
    bench.state.touring = True
    verify(bench)
    bench.router.offer_results()
    assert len(bench.router.modes) == 1


def test_a_key_that_was_on_its_way_goes_to_the_pane(stage, monkeypatch):
    bench = stage()
    verify(bench)
    bench.router.offer_results()
    assert isinstance(bench.router.mode, ResultsPage)
    monkeypatch.setattr(router, "UNSEEN_S", inf)
    bench.router.receive("down", monotonic())
    assert len(bench.router.modes) == 1 and bench.state.choices(bench.state.chip).row == 2
