"""Each verdict at its boundaries, and the one account that gives a summary and a status."""

import pytest

from ledbench.drivers import Check
from ledbench.drivers.config.bench_file import load_bench
from ledbench.drivers.verify.plan import planned_checks
from ledbench.drivers.verify.results import BoardResult, Verification, judge, worst


@pytest.mark.parametrize(
    ("verdict", "values"),
    [
        ("fail", [8.99, 21.01]),
        ("unsure", [9, 10, 10.99, 19.01, 20, 21]),
        ("pass", [11, 15, 19]),
    ],
)
def test_a_value_within_the_meters_error_of_a_limit_is_unsure(verdict, values):
    assert {judge(value, 10, 20, 1) for value in values} == {verdict}


def test_nothing_passes_with_an_error_wider_than_the_band():
    assert judge(15, 10, 20, 5.01) == "unsure" and judge(float("nan"), 10, 20, 1) == "fail"


def test_the_worst_verdict_stands():
    assert [worst(["pass", *more]) for more in ([], ["unsure"], ["fail", "unsure"])] == [
        "pass",
        "unsure",
        "fail",
    ]


def result(*, finished=True, **verdicts):
    """Every planned check passes unless it is named. None leaves it without a result."""
    setup = load_bench("sim").setups()["sc621a"]
    found = Verification(setup, "meter", False, planned_checks(setup), finished=finished)
    for name in list(found.pending):
        if verdict := verdicts.get(name.replace(" ", "_"), "pass"):
            found.add(Check(0, "sc621a", name, verdict, ""))
    return found


@pytest.mark.parametrize(
    ("chip", "board", "words", "status"),
    [
        ({}, {}, "passed (16 pass, 0 fail, 0 unsure)", 0),
        ({"gain": "unsure"}, {}, "no check failed (15 pass, 0 fail, 1 unsure)", 0),
        ({"hears": "unsure"}, {}, "NOT VERIFIED", 1),
        ({"part": "unsure"}, {}, "NOT VERIFIED", 1),
        ({"output_BL4": "unsure"}, {}, "NOT VERIFIED", 1),
        ({"levels": None}, {}, "NOT VERIFIED", 1),
        ({"finished": False}, {}, "NOT FINISHED", 1),
        ({"finished": False, "gain": "fail"}, {}, "FAILED", 1),
        ({}, {"trouble": "Ctrl+C"}, "NOT FINISHED", 1),
        ({}, {"unreached": ["b"]}, "NOT FINISHED (16 pass, 0 fail, 0 unsure); not tested: b", 1),
        ({}, {"unmetered": ["b"]}, "passed (16 pass, 0 fail, 0 unsure); not tested: b", 0),
    ],
)
def test_the_summary_and_the_status_agree(chip, board, words, status):
    found = BoardResult([result(**chip)], **board)
    assert found.summary.startswith(words) and found.status == status


def test_a_board_with_no_results_has_not_passed():
    assert BoardResult([]).status == 1
