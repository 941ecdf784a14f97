"""Several programs on one bench: whose work is whose, and what stays when one goes."""

import socket
from dataclasses import replace

import pytest

from ledbench.drivers import ExpectFailed, HardwareError, open_bench
from ledbench.drivers.serving import earlier_events
from standins.served import Served, ask
from standins.terminal import PATIENCE_S, eventually


def cut_off(served, link):
    """As the kernel does for a process that is killed."""
    link._channel.socket.shutdown(socket.SHUT_RDWR)
    eventually(lambda: link.name not in served.session.snapshot(fresh=True).attached)


def finish(link):
    return link.submit([], finish=True)


@pytest.mark.parametrize("text", ["spot 50mA continuous", "spot 100mA", "flash 300mA 450ms"])
def test_the_flash_output_goes_dark_with_its_program(served, text):
    ask(link := served.attach(), f"sc621a {text}").value()
    cut_off(served, link)
    assert served.output("sc621a", "FL") == 0 and not served.chip("sc621a").activity.pulse


@pytest.mark.parametrize("by_its_tester", [False, True])
def test_a_spotlight_in_the_rest_of_a_flash_test_goes_dark_with_its_program(
    bench_file, by_its_tester
):
    with Served(bench_file('[chips.c]\npart = "sc621a"')) as served:
        tester = served.attach()
        link = tester if by_its_tester else served.attach()
        ask(tester, "c flashtest 100mA 5ms times 2 rest 1h; wait 50ms").value()
        ask(link, "c write 0x02 0x04").value()
        assert served.output("c", "FL") == 100
        cut_off(served, link)
        assert served.output("c", "FL") == 0 and served.chip("c").activity.tests


def test_an_arming_ends_with_its_program(bench_file):
    path = bench_file('[chips.c]\npart = "sc621a"\nflen = "external"\nstrobe_ms = 50')
    with Served(path) as served:
        ask(link := served.attach(), "c arm 300mA for 60s").value()
        cut_off(served, link)
        assert served.chip("c").activity.armed is None
        assert served.chip("c").model.registers[2] == 0x10


def test_another_programs_spotlight_stays(served):
    first, second = served.attach(), served.attach()
    ask(first, "sc621a spot 50mA continuous; sc621a spot 100mA continuous").value()
    ask(second, "sc621a spot 50mA continuous").value()
    cut_off(served, first)
    assert served.output("sc621a", "FL") == 50


def test_levels_rails_patterns_and_tests_with_an_end_stay_but_waiting_commands_go(served):
    link = served.attach()
    ask(link, "sc644 ldo 1 2.8V; sc644 level main 5mA; sc662 breathe main 5% 80% every 2s").value()
    ask(link, "sc620 fadetest 1 1mA 5mA; sc621a flashtest 300mA 10ms times 9999").value()
    link.submit(link.parser.script("wait 1h; sc644 level main 9mA"))
    eventually(lambda: served.session.snapshot(fresh=True).waiting)
    cut_off(served, link)
    assert (served.output("sc644", "LDO1"), served.output("sc644", "BL1")) == (2.8, 5)
    assert served.chip("sc662").activity.patterns and not served.session.snapshot().waiting
    assert served.chip("sc620").activity.tests and served.chip("sc621a").activity.tests


def test_a_program_waits_only_for_what_it_started_and_leaves_what_is_endless(served):
    night, link = served.attach(), served.attach()
    ask(night, "sc644 fadetest main 1mA 5mA for 8h; sc620 blink 1 50% 1s every 2s").value()
    ask(link, "sc662 fade main 2mA in 50ms; wait idle; sc662 expect BL1 2mA").value()
    ask(link, "sc662 breathe main 5% 80% every 2s; sc621a fade main 3mA in 50ms").value()
    finish(link).result(PATIENCE_S).value()
    assert served.output("sc621a", "BL1") == 3
    assert served.chip("sc662").activity.patterns and served.chip("sc644").activity.tests


def test_a_bank_that_is_named_is_waited_for_whoever_started_it(served):
    ask(served.attach(), "sc644 fade main 3mA in 200ms").value()
    ask(served.attach(), "sc644 wait main; sc644 expect BL1 3mA").value()


def test_off_from_anyone_darkens_everything_and_cancels_every_script(served):
    first, second = served.attach(), served.attach("app")
    ask(first, "sc621a spot 50mA continuous; sc662 breathe main 20% 80% every 2s").value()
    script = first.submit(first.parser.script("wait 1h; sc644 level main 9mA"))
    eventually(lambda: served.session.snapshot(fresh=True).waiting)
    ask(second, "off").value()
    assert f"off from {second.name}" in script.result(PATIENCE_S).failure.cause
    assert served.output("sc621a", "FL") == served.output("sc662", "BL1") == 0


def test_a_test_that_another_program_stops_is_no_success(served):
    other = served.attach("app")
    with (
        pytest.raises(ExpectFailed, match=f"stopped by {other.name}"),
        open_bench(attach=True) as b,
    ):
        b["sc644"].fadetest("main", 1, 5, times=9999)
        ask(other, "sc644 stop").value()


def test_a_program_answers_for_its_own_work_and_the_benchs_problems_while_it_ran(served):
    first = served.attach()
    ask(first, "sc644 level main 1mA; sim open sc644 BL2").value()
    second = served.attach()
    ask(first, "sc644 fadetest main 1mA 2mA in 20ms times 1; sc644 wait; sc662 expect BL1 5mA")
    ask(first, "sc662 write 1 0x25 force")
    for link in (first, second):
        finish(link).result(PATIENCE_S).value()
    own = {"sim", "test-problem", "expect-failed", "stray-bits"}
    assert {each.code for each in first.findings.all()} == own
    assert {each.code for each in second.findings.all()} == {"stray-bits"}


def test_commands_carry_their_senders_name_and_the_snapshot_has_everyones(served):
    first, second = served.attach("run"), served.attach("run")
    ask(second, "sc662 enable 1")
    assert first.name != second.name
    assert [event.by for event in served.events if event.kind == "command"] == [second.name]
    assert first.snapshot(fresh=True).attached == (first.name, second.name)


def test_a_screens_snapshot_is_the_servers_though_only_changes_are_sent(served):
    ask(served.session, "sc620 fade all 9mA in 50ms; sc662 measure; wait idle")
    screen = served.attach(screen=True)
    for text in ("sc620 fade 1 1mA in 50ms; wait idle", "sc662 measure", "sim short sc644"):
        ask(served.session, text).value()
        assert screen.snapshot(fresh=True) == served.session.snapshot()


def test_a_screen_gets_the_events_so_far_and_old_verdicts_outlast_old_writes(served, monkeypatch):
    monkeypatch.setattr(earlier_events, "NEWEST", 50)
    ask(served.session, "sc644 fadetest main 1mA 2mA in 10ms times 1; wait idle")
    ask(served.session, "repeat 40; sc620 enable 1; end")
    earlier = served.attach(screen=True).earlier
    assert earlier[-50:] == served.events[-50:] and len(earlier) < len(served.events)
    assert [event.verdict for event in earlier if event.kind == "test"] == ["pass"]
    assert earlier[-51].code == "log-gap"


def test_the_end_of_the_bench_fails_what_was_waiting_and_all_that_follows(served):
    link = served.attach()
    waiting = link.submit(link.parser.script("wait 1h"))
    eventually(lambda: served.session._scheduler.tasks)
    served.session.stop()
    for reply in (waiting.result(PATIENCE_S), ask(link, "off")):
        with pytest.raises(HardwareError, match="has ended the bench"):
            reply.value()
    assert link.snapshot() == replace(link.snapshot(), ended=True)
