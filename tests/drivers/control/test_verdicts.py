import pytest

from ledbench.drivers import ExpectFailed, HardwareError, UsageError

METERED = '[chips.c]\npart = "{}"\nmeter = {{ kind = "{}" }}\n{}'


@pytest.fixture
def metered(opened, bench_file):
    def open_one(part="sc662", kind="ina226", more=""):
        return opened(bench_file(METERED.format(part, kind, more)))

    return open_one


def verdicts(bench, commands):
    """The tests that ended, and whether the wait for them raised."""
    bench.run(commands)
    bench.problems()  # the faults that the commands injected are expected
    try:
        bench.wait_idle()
    except ExpectFailed:
        return bench.of("test"), True
    return bench.of("test"), False


def test_each_bank_and_the_flash_run_their_own_test(sim):
    sim.run(
        "sc662 banks 2; sc662 fadetest main 0mA 9mA times 3; sc662 fadetest sub 0mA 5mA times 2"
    )
    ends, raised = verdicts(
        sim, "sc621a fadetest main 0mA 2mA times 4; sc621a flashtest 50mA 9ms times 5"
    )
    found = {(e.chip, e.target): (e.done, e.planned, e.problems, e.verdict, e.basis) for e in ends}
    assert not raised and found == {
        ("sc662", "main"): (3, 3, 0, "pass", "simulated"),
        ("sc662", "sub"): (2, 2, 0, "pass", "simulated"),
        ("sc621a", "main"): (4, 4, 0, "pass", "simulated"),
        ("sc621a", "FL"): (5, 5, 0, "pass", "simulated"),
    }
    assert not any([*sim.outputs("sc662").values(), *sim.outputs("sc621a").values()])


def test_for_ends_a_test_after_whole_cycles(sim):
    sim["sc662"].fadetest("main", "5%", "80%", ms=500, for_ms=2500)
    sim["sc621a"].flashtest(300, 100, rest_ms=900, for_ms=2500)
    sim.wait_idle()
    flash, fade = sim.of("test")
    assert (fade.done, fade.planned, fade.planned_s, flash.done) == (3, None, 2.5, 3)
    assert (fade.seconds, flash.seconds) == pytest.approx((3, 2.1), abs=0.03)


def test_a_count_may_be_a_billion_and_a_test_that_is_stopped_has_not_passed(sim):
    (end,), raised = verdicts(sim, "sc620 fadetest 1 0mA 1mA times 1000000000; wait 3s; sc620 stop")
    assert (end.verdict, end.planned, raised) == ("stopped", 10**9, False) and end.done > 0
    for words in ("fadetest main 0mA 1mA times 1000000001", "flashtest 50mA 1ms"):
        with pytest.raises(UsageError):
            sim.run(f"sc621a {words}")


@pytest.mark.parametrize(
    ("test", "fault"),
    [
        ("sc621a flashtest 400mA 100ms times 9", "open sc621a FL"),
        ("sc621a flashtest 400mA 100ms times 9", "heat sc621a 170C"),
        ("sc644 fadetest main 1mA 9mA rate 8ms times 9", "heat sc644 170C"),
        ("sc662 fadetest main 1mA 9mA times 9", "open sc662 BL3"),
        ("sc662 fadetest main 1mA 9mA times 9", "nack sc662"),
        ("sc620 fadetest 1 1mA 3mA rate 5ms times 9", "gain sc620 20%"),
    ],
)
def test_a_fault_that_comes_and_goes_fails_the_test_and_is_dated(sim, test, fault):
    (end,), raised = verdicts(sim, f"{test}; wait 1s; sim {fault}; wait 1s; sim clear")
    assert (end.verdict, end.done, raised) == ("fail", 9, True)
    assert 1 <= end.first_problem_s <= 2 and 0 < end.problems < 9


def test_another_banks_fault_and_a_refused_command_do_not_fail_a_test(sim):
    sim.run("sc662 banks 2; sim open sc662 BL6; sc662 fadetest main 1mA 9mA times 3")
    with pytest.raises(UsageError):
        sim.run("sc662 level BL1 1mA")
    assert verdicts(sim, "sc662 level third 1mA")[0][0].verdict == "pass"


def test_a_night_of_one_fault_is_told_once_and_counted(sim):
    (end,), _ = verdicts(sim, "sim open sc621a FL; sc621a flashtest 50mA 1ms times 300")
    assert end.problems == 300
    assert [problem.code for problem in sim.of("problem")].count("test-problem") == 1


def test_a_test_that_a_fault_cuts_short_fails(sim):
    with pytest.raises(HardwareError):
        sim.run("sc620 fadetest 1 1mA 9mA times 99; wait 1s; sim unplug; sc620 level 2 1mA")
    (end,) = sim.of("test")
    assert end.verdict == "fail" and "cut short" in end.first_problem


@pytest.mark.parametrize("kind", ["ina226", "scpi"])
def test_a_meter_is_read_at_both_ends_and_keeps_the_range_and_the_drift(metered, kind):
    bench = metered(kind=kind)
    commands = "c fadetest main 1mA 10mA times 6; wait 2s; sim gain c 4%"
    (end,), raised = verdicts(bench, commands)
    assert (end.verdict, end.basis, end.readings, raised) == ("pass", "measured", 12, False)
    assert (end.least_ma, end.most_ma) == pytest.approx((6, 62.4), rel=0.03)
    assert end.drift_percent == pytest.approx(4, abs=0.3)


def test_two_banks_tests_pause_together_for_the_meter(metered):
    commands = "c banks 1; c fadetest main 1mA 20mA times 4; c fadetest sub 1mA 5mA times 4"
    ends, raised = verdicts(metered(), commands)
    assert [(end.basis, end.readings) for end in ends] == [("measured", 8)] * 2 and not raised


def test_a_meter_that_cannot_be_judged_is_no_witness(metered):
    commands = (
        "c banks 1; c breathe sub 1% 100% every 100ms for 9s; c fadetest main 1mA 9mA times 2"
    )
    (end,), _ = verdicts(metered(), commands)
    assert (end.basis, end.readings) == ("simulated", 0) and "moving" in end.unmeasured


@pytest.mark.parametrize(
    ("kind", "ms", "basis"),
    [("ina226", 100, "measured"), ("ina226", 5, "simulated"), ("scpi", 100, "simulated")],
)
def test_a_meter_is_read_in_a_flash_where_it_can_be(metered, kind, ms, basis):
    (end,), raised = verdicts(metered("sc621a", kind), f"c flashtest 400mA {ms}ms times 3")
    assert (end.basis, bool(end.unmeasured), raised) == (basis, basis != "measured", False)
    assert end.most_ma == (pytest.approx(400, rel=0.02) if basis == "measured" else None)


def test_an_overload_ends_the_test_dark(opened, bench_file):
    bench = opened(bench_file('[chips.c]\npart = "sc644"\nmeter = {kind="ina226", shunt_ohms=0.5}'))
    (end,), raised = verdicts(bench, "sim short c; c fadetest main 1mA 9mA times 99")
    assert (end.verdict, end.done, raised, bench["c"].registers()[1]) == ("fail", 0, True, 0)


@pytest.mark.parametrize(
    ("commands", "said"),
    [
        ("c expect meter", None),
        ("c level main 10mA; c expect meter", None),
        ("c level main 10mA; c expect meter 55mA 65 mA", None),
        ("c expect meter 0mA 1mA", None),
        ("c level main 10mA; c expect meter 61mA 65mA", "expected 61 to 65 mA"),
        ("c level main 10mA; sim open c BL1; c expect meter", "expected 55.2 to 64.8 mA"),
        ("c level main 1mA; sim nack c; c off; c expect meter", "expected under 0.5 mA"),
        (
            "c level main 0.05mA; c expect meter",
            "cannot tell .* `expect meter [0-9.]+mA [0-9.]+mA`",
        ),
        ("c fade main 25mA; c expect meter", "cannot tell, since the current changed"),
    ],
)
def test_expect_meter(metered, commands, said):
    bench = metered()
    if said is None:
        assert len(bench.during(commands, "measure")) == 1
        return
    with pytest.raises(ExpectFailed, match=said):
        bench.run(commands)


def test_a_label_may_be_meter(metered):
    bench = metered(more='labels = { BL1 = "meter" }')
    assert not bench.during("c level main 10mA; c expect meter 10 mA", "measure")
    assert bench["c"].expect_meter(55, 65).ma == pytest.approx(60, abs=1)
