"""Status 0 has to be earned: for a run, for a Python block and for a served night."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from ledbench.drivers import ExpectFailed, HardwareError, Problem, Refused, open_bench
from ledbench.drivers.account.night import Night
from ledbench.drivers.account.verdict import Findings, against
from ledbench.drivers.bench import suspension
from ledbench.drivers.bench.scheduler import Scheduler
from ledbench.drivers.bench.task import Task
from ledbench.drivers.events import warning
from ledbench.drivers.records.record import read_record
from standins.served import Served, ask
from standins.terminal import LEDBENCH, PATIENCE_S, eventually
from standins.virtual_bench import VirtualBench

METERED = '[chips.c]\npart = "sc662"\nmeter = { kind = "ina226" }'
DISTURBED = {
    "sim stall sc644 9; sc644 ldo 1 1.8V": ["spoiled"],
    "sc620 level 1 5mA; sim nack sc620; sim clear": ["hardware", "sim"],
    "sc662 level main 9mA; sim gain sc662 20%; sc662 measure": ["sim", "outside-band"],
}


@pytest.mark.parametrize("script", DISTURBED)
def test_a_problem_fails_a_run_unless_its_code_is_allowed(ledbench, script):
    codes, failed = DISTURBED[script], ledbench("run", "-c", script)
    assert failed.status == 1 and all(f" [{code}]\n" in failed.out for code in codes)
    assert all(f"--allow {code}" in failed.err for code in codes)
    allowed = [f"--allow={code}" for code in codes]
    assert ledbench("run", "-c", script, *allowed[1:]).status == 1
    assert (ledbench("run", "-c", script, *allowed).status) == 0


@pytest.mark.parametrize("script", DISTURBED)
def test_a_problem_fails_a_python_block_unless_it_was_taken(script):
    with pytest.raises(ExpectFailed, match=r"bench\.problems"), open_bench("sim") as bench:
        bench.run(script)
    with open_bench("sim") as bench:
        bench.run(script)
        assert {problem.code for problem in bench.problems()} == set(DISTURBED[script])
        assert bench.problems() == []


def test_an_error_that_was_raised_does_not_come_again_but_a_failed_test_is_never_excused():
    with open_bench("sim") as bench:
        for text, error in [
            ("sc662 write 1 0x3F", Refused),
            ("sc662 expect BL1 5mA", ExpectFailed),
        ]:
            with pytest.raises(error):
                bench.run(f"repeat 2; {text}; end; off")
        bench.wait_idle()
        bench.run("sim open sc644 BL2; sc644 fadetest main 1mA 2mA times 1; wait 5s")
        bench.problems()
        with pytest.raises(ExpectFailed, match="fadetest main failed"):
            bench.wait_idle()
        with pytest.raises(ExpectFailed, match="BL2"):
            bench["sc644"].verify()
        bench.run("sim nack sc620")
        bench.problems()
        with pytest.raises(HardwareError):
            bench["sc620"].level(1, 1)
        bench.run("sim clear")


def test_a_code_that_nobody_has_heard_of_counts_and_some_cannot_be_allowed():
    findings = Findings()
    for code in ("new", "limit", "left-lit", "disk-full"):
        findings.take(Problem(0, "words", code=code))
    findings.take(warning(0, "doubt", "words"))

    def counted(*allowed, **options):
        return " ".join(each.code for each in against(findings.all(), allowed, **options))

    assert counted() == "new limit left-lit disk-full"
    assert counted("new", "limit", "left-lit", "disk-full") == "limit left-lit disk-full"
    assert counted("new", strict=True).endswith("doubt") and "doubt" not in counted(
        "doubt", strict=True
    )


def test_findings_do_not_grow_with_a_night_of_problems():
    findings = Findings()
    for number in range(5000):
        findings.take(Problem(number, f"reading {number}", "c", code="odd"))
    assert len(findings.all()) < 1100 and sum(each.count for each in findings.all()) == 5000


def test_a_chip_that_can_be_read_is_read_once_more_before_a_verdict():
    with pytest.raises(ExpectFailed, match="state-lost"), open_bench("sim") as bench:
        bench["sc620"].level(1, 5)
        chip = bench._link._bench.context.backend.chips["sc620"].model
        chip.set_awake(False)
        chip.set_awake(True)


def test_a_meter_that_stops_seeing_is_a_problem_and_the_verdict_says_how_much_it_saw():
    bench = VirtualBench(METERED)
    bench.must_run("c banks 2; c fadetest main 1mA 9mA in 100ms times 20; wait 1s")
    bench.must_run("c breathe sub 5% 90% every 200ms; c wait main")
    (end,) = (event for event in bench.events if event.kind == "test")
    assert [event.code for event in bench.events if event.kind == "problem"] == ["unseen"]
    assert 0 < end.readings < 20 and end.readings + end.unjudged == 40 and end.basis != "measured"


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGSTOP")
def test_a_test_whose_process_is_suspended_for_its_time_fails():
    code = (
        "from ledbench.drivers import open_bench\n"
        "with open_bench('sim', time='real') as bench:\n"
        "    bench.run('sc620 fadetest 1 1mA 5mA in 100ms for 3s'); print(flush=True)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGSTOP)
        time.sleep(3)
        process.send_signal(signal.SIGCONT)
        said = process.communicate(timeout=PATIENCE_S)[1]
    assert process.returncode == 1 and "fadetest LED1 failed" in said and "[suspended]" in said


def test_a_computer_that_sleeps_is_noticed_though_the_benchs_clock_stood_still(monkeypatch):
    bench = VirtualBench(METERED)
    watch = suspension.SuspensionWatch(bench.bench)
    bench.must_run("c fadetest main 1mA 2mA for 8h")
    watch.expect(bench.bench.context.next_time(), suspension.AFTER_WAIT_S)
    night_s = suspension.asleep_s() + 8 * 3600
    monkeypatch.setattr(suspension, "asleep_s", lambda: night_s)
    watch.check()
    bench.must_run("c stop")
    assert [e.code for e in bench.events if e.kind == "problem"] == ["suspended"]
    assert [e.verdict for e in bench.events if e.kind == "test"] == ["fail"]


def test_a_stall_between_a_look_at_the_clock_and_the_next_wait_is_noticed():
    bench = VirtualBench(METERED)
    watch = suspension.SuspensionWatch(bench.bench)
    bench.must_run("c fadetest main 1mA 2mA for 3s")
    watch.check()
    bench.clock.sleep_until(bench.clock.now() + 3)
    watch.expect(bench.bench.context.next_time(), suspension.AFTER_WAIT_S)
    watch.check()
    assert [e.code for e in bench.events if e.kind == "problem"] == ["suspended"]


@pytest.mark.parametrize(("ending", "passes"), [("", True), ("times 900", False)])
def test_another_program_may_end_only_work_that_has_no_end(ending, passes):
    with Served() as served:
        own = served.attach()
        ask(own, f"sc662 breathe main 5% 80% every 1s {ending}").value()
        ask(served.attach(), "sc662 level main 1mA").value()
        own.submit([], finish=True).result(PATIENCE_S).value()
        assert (not against(own.findings.all())) == passes


TEST = "c fadetest main 1mA 2mA times 2"


@pytest.mark.parametrize(
    ("later", "options", "passes"),
    [
        ("c level sub 1mA", {}, True),
        ("c write 1 0x3F; off", {"request": 1}, True),  # refused at the prompt
        ("c write 1 0x3F", {}, False),
        ("c expect BL1 9mA", {"request": 1}, False),
        (f"{TEST}; c stop", {}, False),
        ("c fadetest main 1mA 2mA; wait 1s; c stop; c wait", {}, True),
        ("c fade main 9mA in 1h", {}, False),  # which is still running
        ("c verify", {}, True),
    ],
)
def test_a_night_passes_only_if_all_of_it_was_seen_through(later, options, passes):
    bench = VirtualBench(METERED)
    bench.must_run(f"{TEST}; wait idle")
    try:
        bench.must_run(later, **options)
    except (Refused, ExpectFailed):
        assert "write" in later or "expect" in later
    assert night_passes(bench.events) == passes


def night_passes(events):
    night = Night(simulated=True)
    for event in events:
        night.take(event)
    return (report := night.report(0, events[-1].t)).has_verdict and not against(report.findings)


def test_a_held_key_that_replaces_its_own_command_does_not_spoil_a_night():
    bench = VirtualBench(METERED)
    bench.must_run(f"{TEST}; wait idle")
    scheduler, lines = Scheduler(bench.bench), bench.bench.parser.script("c level main 1mA")
    scheduler.add(Task(lines, slot="main"))
    scheduler.run(Task(lines, slot="main"))
    assert "dropped" in [getattr(e, "result", "") for e in bench.events]
    assert night_passes(bench.events)


@pytest.mark.skipif(sys.platform == "win32", reason="needs Unix sockets")
def test_ctrl_c_that_drops_a_scripts_second_test_fails_the_night(ledbench):
    test = "sc621a fadetest main 1mA 2mA rate 8ms times 1"
    with Served() as served:
        command = [*LEDBENCH, "run", "--attach", "-c", f"{test}; wait 1h; {test}"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as script:
            eventually(lambda: any(event.kind == "test" for event in served.events))
            script.send_signal(signal.SIGINT)
        result = ledbench("serve", "--verdicts")
    assert result.status == 1 and "1 command never ran" in result.out


@pytest.mark.skipif(sys.platform == "win32", reason="needs Unix sockets")
def test_a_record_that_filled_the_disk_is_told_of_in_the_morning(ledbench):
    with Served() as served:
        ask(served.session, "sc621a fadetest main 1mA 2mA rate 8ms times 1; wait idle").value()
        assert ledbench("serve", "--verdicts").status == 0
        served.session.stream.emit(Problem(9, "the record r is cut short", code="disk-full"))
        result = ledbench("serve", "--verdicts", "--allow", "disk-full")
    assert result.status == 1 and "the record r is cut short" in result.out


def test_a_record_with_a_gap_says_so():
    with open_bench("sim", record="r.jsonl") as bench:
        bench._link.stream.emit(warning(0.5, "events-lost", "9 events did not reach this program"))
    assert "has a gap before 0.500 s" in read_record(Path("r.jsonl")).warning


def test_a_fault_from_before_a_program_attached_counts_only_on_the_chips_that_it_uses():
    with Served() as served:
        ask(served.session, "sim nack sc662").value()
        for chip, codes in [("sc662", ["sim"]), ("sc644", [])]:
            link = served.attach()
            ask(link, f"{chip} level main 5mA", finish=True).value()
            assert [each.code for each in link.findings.all()] == codes


@pytest.mark.parametrize(("apart_s", "problems"), [(0.01, 2), (10, 0)])
def test_short_stalls_add_up_unless_they_are_far_apart(apart_s, problems):
    bench = VirtualBench(METERED)
    watch = suspension.SuspensionWatch(bench.bench)
    for _ in range(4):
        watch.expect(due := bench.clock.now() + apart_s, suspension.AFTER_WAIT_S)
        bench.clock.sleep_until(due + 0.4)
        watch.check()
    assert sum(event.kind == "problem" for event in bench.events) == problems


def test_a_blink_that_the_bus_has_no_time_for_is_a_problem(ledbench):
    result = ledbench("run", "-c", "sc662 blink main 5mA 1ms every 2ms times 200")
    assert result.status == 1 and "[slow-bus]" in result.err


def test_a_dim_test_beside_a_bright_led_does_not_rest_on_the_meter():
    bench = VirtualBench(METERED.replace("sc662", "sc620"))
    bench.must_run("c level 2 20mA; c fadetest 1 0mA 1mA times 3; wait idle")
    (end,) = (event for event in bench.events if event.kind == "test")
    assert end.basis == "simulated" and "cannot tell" in end.unmeasured


@pytest.mark.parametrize("work", ["fadetest main 1mA 5mA", "breathe main 20% 80% every 1s"])
@pytest.mark.parametrize(("by", "result"), [("a", "done"), ("b", "stopped")])
def test_another_program_that_switches_some_outputs_off_has_cut_the_work_short(work, by, result):
    bench = VirtualBench(METERED)
    bench.must_run(f"c {work} times 3; wait 100ms", by="a")
    bench.must_run("c enable 1; c wait main", by=by)
    assert [e.result for e in bench.events if e.kind == "outcome" and e.command_id == 1] == [result]


def test_an_exit_with_status_0_does_not_escape_the_rule():
    with pytest.raises(ExpectFailed, match="spoiled"), open_bench("sim") as bench:
        bench.run("sim stall sc644 9; sc644 ldo 1 1.8V; wait 10ms")
        sys.exit(0)


def test_leaving_a_wait_for_a_test_that_goes_on_does_not_spoil_the_night():
    bench = VirtualBench(METERED)
    scheduler = Scheduler(bench.bench)
    scheduler.add(Task(bench.bench.parser.script(f"{TEST}; wait idle"), by="a"))
    while scheduler.step():
        pass
    scheduler.release("a")
    bench.must_run("c wait main")
    assert night_passes(bench.events)
