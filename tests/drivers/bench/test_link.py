"""The protocol of an open bench: plain data, several listeners, and who asked for what."""

import msgspec
import pytest

from ledbench.drivers import ExpectFailed, HardwareError, Refused, UsageError
from ledbench.drivers.bench.reply import Reply
from ledbench.drivers.bench.scheduler import Scheduler
from ledbench.drivers.bench.session import Session
from ledbench.drivers.bench.task import Task
from ledbench.drivers.chips.snapshot import BenchSnapshot
from ledbench.drivers.config.bench_file import load_bench
from ledbench.drivers.serving.snapshots import apply_changes, pack_changes
from standins.virtual_bench import VirtualBench


@pytest.fixture
def link():
    session = Session(load_bench("sim"), virtual=True)
    session.open()
    yield session
    session.close()


def ask(link, text, **options):
    return link.submit(link.parser.script(text, "script"), **options).result()


def as_bytes_and_back(value, kind):
    return msgspec.msgpack.decode(msgspec.msgpack.encode(value), type=kind)


def test_a_snapshot_that_went_through_bytes_still_foretells_the_chips(link):
    ask(link, "sc662 fade main 25mA rate 6ms; sc620 fade 1 9mA in 1s; sc621a spot 100mA")
    ask(link, "sim part sc644; sim open sc662 BL2; sc662 measure")
    sent = link.snapshot(fresh=True)
    got = apply_changes(BenchSnapshot("", True, ()), pack_changes(None, sent), link.parser.chips)
    assert got == sent
    chips, later = {chip.setup.name: chip for chip in got.chips}, link.now() + 2
    assert 0 < chips["sc662"].outputs(link.now())["BL1"] < 25
    assert [chips["sc662"].outputs(later)[name] for name in ("BL1", "BL2")] == [25, 0]
    assert [chips["sc621a"].outputs(t)["FL"] for t in (link.now(), later)] == [100, 0]


def test_a_snapshot_does_not_follow_the_bench(link):
    before = link.snapshot(fresh=True)
    kept = msgspec.msgpack.encode(before)
    ask(link, "sc662 fade main 25mA; sc621a flash 300mA 20ms; sim short sc620; wait idle")
    assert (
        msgspec.msgpack.encode(before) == kept != msgspec.msgpack.encode(link.snapshot(fresh=True))
    )


@pytest.mark.parametrize(
    "text",
    ["sc620 read 0", "sc662 measure", "energy", "sc662 verify", "sim short sc662; sc662 verify"],
)
def test_a_reply_is_plain_data(link, text):
    reply = ask(link, text)
    got = as_bytes_and_back(reply, Reply)
    assert msgspec.to_builtins(got.result) == msgspec.to_builtins(reply.result)
    assert got.failure == reply.failure and (got.result is None) == (got.failure is not None)
    assert [v.outcome for v in got.verifications] == [v.outcome for v in reply.verifications]
    assert len(got.verifications) == text.count("verify")


@pytest.mark.parametrize(
    ("text", "kind", "status"),
    [
        ("sc662 expect BL1 5mA", ExpectFailed, 1),
        ("sc662 write 1 0x3F", Refused, 1),
        ("sc662 load missing.toml", UsageError, 2),
        ("sim unplug; sc662 off", HardwareError, 3),
    ],
)
def test_a_failure_comes_back_as_its_public_error(link, text, kind, status):
    with pytest.raises(kind) as caught:
        as_bytes_and_back(ask(link, text), Reply).value()
    assert caught.value.status == status and caught.value.where


def test_every_listener_hears_of_each_change_after_its_events(link):
    heard = [[], []]
    for each in heard:
        link.stream.subscribe(lambda event, each=each: each.append(event.kind))
        link.on_change(lambda each=each: each.append("change"))
    ask(link, "sc644 ldo 1 2.8V")
    link.stream.flush()
    assert heard[0][-4:] == heard[1][-4:] == ["command", "write", "outcome", "change"]


def test_an_ended_bench_says_so_and_refuses_commands(link):
    link.close()
    assert link.snapshot().ended and ask(link, "off").failure.code == "cancelled"


def test_a_command_and_the_work_that_it_leaves_know_who_asked():
    bench = VirtualBench('[chips.a]\npart = "sc620"\n[chips.b]\npart = "sc621a"')
    scheduler, parse = Scheduler(bench.bench), bench.bench.parser.script
    scheduler.run(Task(parse("a fadetest 1 1mA 5mA in 50ms"), by="first"))
    scheduler.run(Task(parse("b flashtest 300mA 20ms times 99"), by="second"))
    scheduler.run(Task(parse("wait 2s")))  # in which each timer has set many more
    askers = {(chip, timer.entry.by) for (chip, _), timer in bench.bench.context.timers.items()}
    assert askers == {("a", "first"), ("b", "second")}
    assert [event.by for event in bench.events if event.kind == "command"] == [
        "first",
        "second",
        "",
    ]


def test_a_held_key_replaces_only_its_own_askers_command():
    bench = VirtualBench('[chips.a]\npart = "sc662"')
    scheduler, lines = Scheduler(bench.bench), bench.bench.parser.script("a enable 1")
    tasks = [Task(lines, slot="a enable", by=by) for by in ("first", "second", "first")]
    for task in tasks:
        scheduler.add(task)
    assert list(scheduler.tasks) == tasks[1:]


def test_a_busy_program_does_not_keep_another_from_its_turn():
    bench = VirtualBench('[chips.a]\npart = "sc662"')
    scheduler, parse = Scheduler(bench.bench), bench.bench.parser.script
    scheduler.add(busy := Task(parse("repeat 1000000; a enable 1; end"), by="busy"))
    scheduler.run(Task(parse("a pump 1MHz"), by="key"))
    assert not busy.reply.done() and sum(event.kind == "write" for event in bench.events) < 5
