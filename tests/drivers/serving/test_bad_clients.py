"""Clients that are slow, stopped or mistaken, and the socket's own traps."""

import os
import socket
import stat
from pathlib import Path
from random import Random

import msgspec
import pytest

from ledbench.drivers import HardwareError, UsageError, open_bench
from ledbench.drivers.commands.command import Line
from ledbench.drivers.commands.flow import Say
from ledbench.drivers.serving import messages as m
from ledbench.drivers.serving import outbox, text_lines
from ledbench.drivers.serving.address import BenchAddress
from ledbench.drivers.serving.dial import stop_server
from standins.served import Served, ask, read_to_the_end

HELLO = m.as_line(m.Hello(m.PROTOCOL))
JOIN = HELLO + m.as_line(m.Join(0, "raw", 1, False))


def exchange(served, data):
    client = served.connect()
    try:
        client.sendall(data)
        client.shutdown(socket.SHUT_WR)
    except OSError:
        pass  # it was refused before it had said it all
    return [m.from_server.decode(line) for line in read_to_the_end(client).splitlines()]


def submitted(*lines):
    return m.as_line(m.Lines(0, list(lines))) + m.as_line(m.Submit(1, 0))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"GET / HTTP/1.1\r\n\r\n", "not a message"),
        (b"\xff\xfe\x00\n", "not a message"),
        (b"[" * 100_000 + b"\n", "not a message"),
        (b"x" * (3 << 20), "longer than"),
        (m.as_line(m.Hello("0.0/0")), "serve --stop"),
        (m.as_line(m.Submit(1, 0)), "before `hello`"),
        (JOIN + JOIN, "came twice"),
        (JOIN + m.as_line(m.Refresh(1, m.Needs({"nope": ""}, [], []))), "does not have"),
    ],
    ids=range(8),
)
def test_a_mistake_is_refused_in_words_and_the_bench_goes_on(served, data, words):
    refusal = exchange(served, data)[-1].failure
    assert words in f"{refusal.cause} {refusal.remedy}"
    assert ask(served.attach(), "sc662 enable 1").failure is None


@pytest.mark.parametrize(
    "line",
    [
        m.TextLine("sc662 level main 99mA"),
        m.TextLine("nope enable 1"),
        m.TextLine("sc662 enable 1; off"),
        m.TextLine("repeat 2", body=0),
        m.TextLine("end"),
        m.TextLine(""),
    ],
)
def test_the_server_parses_each_command_itself(served, line):
    before = len(served.events)
    answers = exchange(served, JOIN + submitted(m.TextLine("sc662 enable 1"), line))
    (answer,) = (each for each in answers if isinstance(each, m.Answer) and each.id == 1)
    assert msgspec.msgpack.decode(answer.packed)["failure"]["kind"] == "UsageError"
    assert not any(event.kind == "write" for event in served.events[before:])


def test_damaged_conversations_never_harm_the_bench(served):
    random = Random(1)
    whole = JOIN + submitted(m.TextLine("sc644 level main 5mA"), m.TextLine("sc644 load a.toml"))
    whole += m.as_line(m.FileDone(0, "junk")) + m.as_line(m.Cancel(1))
    for _ in range(60):
        data = bytearray(whole[: random.randint(len(JOIN), len(whole))])
        data[random.randrange(len(data))] = random.choice(b'0129"{}[],:\n\xff')
        exchange(served, data)
    assert served.session.failure is None and not served.session.snapshot(fresh=True).attached


def test_a_client_that_does_not_read_loses_events_and_is_told_but_gets_its_answer(
    served, monkeypatch
):
    monkeypatch.setattr(outbox, "MOST_EVENTS", 100)
    stopped, other = served.connect(), served.attach()
    stopped.sendall(JOIN + submitted(m.TextLine("wait 10ms"), m.TextLine("sc662 expect BL1 5mA")))
    ask(other, f"repeat 3000; say {'x' * 900}; end").value()
    stopped.sendall(m.as_line(m.Refresh(2)))
    stopped.shutdown(socket.SHUT_WR)
    got = [m.from_server.decode(line) for line in read_to_the_end(stopped).splitlines()]
    answers = {e.id: msgspec.msgpack.decode(e.packed) for e in got if isinstance(e, m.Answer)}
    assert sum(each.count for each in got if isinstance(each, m.Lost)) > 1000
    assert answers[1]["failure"]["code"] == "expect-failed"
    assert 2 in answers


def test_a_client_that_never_gives_its_file_holds_up_nobody(served):
    served.connect().sendall(JOIN + submitted(m.TextLine("sc644 load day.toml")))
    assert ask(served.attach(), "wait 20ms; sc644 level main 1mA").failure is None


def test_a_client_with_too_many_commands_waiting_is_refused(served):
    waits = (
        m.as_line(m.Lines(0, [m.TextLine("wait 1h")])) + m.as_line(m.Submit(n, 0))
        for n in range(1, 1100)
    )
    assert "waiting or unread" in exchange(served, JOIN + b"".join(waits))[-1].failure.cause
    assert not served.session._scheduler.tasks


def test_too_long_a_script_is_refused_before_any_is_sent(served, monkeypatch):
    monkeypatch.setattr(text_lines, "MAX_COMMANDS", 10)
    reply = served.attach().submit([Line(Say("a"), text="say a")] * 11).result()
    assert "at most 10 commands" in reply.failure.cause


def test_scripts_that_play_each_other_twice_are_sent_once_each(served):
    for n in range(18):
        Path(f"{n}.txt").write_text(f"play {n + 1}.txt; play {n + 1}.txt" if n < 17 else "off")
    parts = text_lines.as_text(served.session.parser.script("play 0.txt"))
    assert sum(len(part.lines) for part in parts) == 2 * 17 + 2


def test_only_the_owner_can_reach_the_socket_however_long_its_path(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(state := tmp_path / ("long" * 40)))
    with Served() as served:
        (path,) = state.rglob("*.sock")
        assert [stat.S_IMODE(p.stat().st_mode) for p in (path, path.parent)] == [0o600, 0o700]
        assert ask(served.attach(), "off").failure is None
        path.parent.chmod(0o777)
        with pytest.raises(UsageError, match="others can write"):
            served.attach()
        path.parent.chmod(0o700)


def test_a_bench_is_served_once_and_a_dead_servers_socket_is_replaced():
    with Served() as first, pytest.raises(HardwareError, match=f"by process {os.getpid()}"):
        first.server.address.claim()
    BenchAddress("sim").listen().close()
    with pytest.raises(HardwareError, match="ledbench serve"), open_bench(attach=True):
        pass
    with Served() as second:
        assert ask(second.attach(), "off").failure is None


def test_a_client_of_another_release_can_still_stop_the_server(served):
    served.connect().sendall(m.as_line(m.Hello("99/9", stop=True)))
    assert served.session.ended.wait(30)


def test_a_system_with_no_such_sockets_says_so(monkeypatch):
    monkeypatch.delattr(socket, "AF_UNIX")
    with pytest.raises(UsageError, match="no Unix sockets"):
        stop_server(None)
    with open_bench("sim") as bench:
        assert len(bench) == 4
