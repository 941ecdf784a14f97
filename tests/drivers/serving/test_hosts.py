"""Hosts that share a home folder, as over NFS: each sees the others' locks, but no socket."""

import os
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from ledbench.drivers import HardwareError
from ledbench.drivers.bench.holders import Holding, holder_of
from ledbench.drivers.files.folders import last_stored, state_folder, with_host
from ledbench.drivers.serving.dial import stop_server
from standins.served import Served, ask
from standins.terminal import PATIENCE_S


@pytest.fixture
def host(monkeypatch):
    return lambda name: monkeypatch.setattr(socket, "gethostname", lambda: name)


def put_socket_out_of_reach():
    """From another host, a socket's file is there, and refuses every connection."""
    (path,) = state_folder().rglob("*.sock")
    path.unlink()
    with socket.socket(socket.AF_UNIX) as unheard:
        unheard.bind("unheard")
    Path("unheard").rename(path)
    return path


def drop_the_hosts_name():
    """Release 0.1.0 named these files for no host."""
    for path in list(state_folder().rglob("*@*")):
        path.rename(path.with_stem(path.stem.partition("@")[0]))


@pytest.mark.parametrize("name", ["b", "a.lab.example", "é/" * 100])
def test_each_host_serves_the_same_bench_file_for_itself(host, name):
    host("a")
    with Served():
        theirs = put_socket_out_of_reach()
        host(name)
        with pytest.raises(HardwareError, match="no bench is served"):
            stop_server(None)
        with Served() as ours:
            assert ask(ours.attach(), "off").failure is None
        assert theirs.exists()


@pytest.mark.parametrize("how", ["renamed host", "no host"])
def test_a_server_under_another_name_keeps_its_bench_and_can_be_stopped(host, how):
    host("a")
    with ThreadPoolExecutor() as pool, Served() as served:
        host("b") if how == "renamed host" else drop_the_hosts_name()
        with pytest.raises(HardwareError, match=f"already served by process {os.getpid()}"):
            Served()
        stopping = pool.submit(stop_server, None)
        assert served.session.ended.wait(PATIENCE_S)
    assert stopping.result() == "sim"
    with Served() as second:
        assert ask(second.attach(), "off").failure is None


def test_a_server_that_names_no_host_keeps_its_bench_while_it_has_no_socket():
    with Served():
        drop_the_hosts_name()
        put_socket_out_of_reach().unlink()
        with pytest.raises(HardwareError, match="already served"):
            Served()


def test_only_this_hosts_processes_hold_its_bus(host, monkeypatch):
    host("a")
    (holding := Holding()).publish(["/dev/i2c-1"])
    held_by = f"process {os.getpid()} "
    monkeypatch.setattr(os, "getpid", lambda: 0)
    assert held_by in holder_of(["/dev/i2c-1"])
    host("b")
    assert holder_of(["/dev/i2c-1"]) == ""
    drop_the_hosts_name()
    assert held_by in holder_of(["/dev/i2c-1"])
    holding.withdraw()


def test_the_newer_of_this_hosts_file_and_one_for_no_host_is_read(host):
    plain = Path("i2c-1.json")
    for seconds, name in enumerate(["a", None, "b"]):
        host(name)
        (path := with_host(plain) if name else plain).write_text(str(name))
        os.utime(path, (seconds, seconds))
    assert last_stored(plain).read_text() == "b"
    host("a")
    assert last_stored(plain).read_text() == "None"
