"""SemPulse from a serial port: a Pi's own, and USB adapters with their quirks."""

import os
import sys
from itertools import pairwise, product
from pathlib import Path

import pytest

from ledbench.drivers import HardwareError
from ledbench.drivers.wire import uart
from standins.datasheets import RESET

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the stand-ins are Linux's")
PI_4 = "Raspberry Pi 4 Model B Rev 1.4\0"


def lcd(pin):
    return f'[chips.lcd]\npart = "sc662"\nspif = "{pin}"\n'


def test_a_serial_port_alone_is_enough_and_a_write_is_one_byte_string(pi, serial_port, opened):
    port = serial_port()
    rig = pi(lcd(port.path), [port], bus=False)
    opened(rig.path)["lcd"].write(0x05, 0x03)
    assert port.strings == [bytes.fromhex("26 F5 25")]
    assert rig.board.model("lcd").registers[5] == 3 and not rig.board.faults


def test_a_serial_port_is_held_exclusively(pi, serial_port, opened, cli):
    port = serial_port()
    rig = pi(lcd(port.path), [port], bus=False)
    opened(rig.path)
    assert "in use by another program" in cli("detect", "--bench", rig.path).err


@pytest.mark.parametrize("name", ["ttyS0", "ttyS1"])
@pytest.mark.parametrize("port_device", [False, True])
def test_the_mini_uart_is_refused_by_its_driver(pi, cli, name, port_device):
    pi.driver(name, "bcm2835-aux-uart", port_device)
    (pi.root / "dev/serial0").symlink_to(name)
    result = cli("doctor", "--bench", pi(lcd(pi.root / "dev/serial0"), bus=False).path)
    assert result.status == 3 and "mini UART" in result.out and "disable-bt" in result.out


@pytest.mark.parametrize(
    ("driver", "model", "refused"),
    [("serial8250", "", False), (None, "", False), (None, PI_4, True)],
)
def test_ttys0_is_an_ordinary_port_on_other_computers(pi, driver, model, refused):
    from ledbench.drivers.backends.pi.serial_port import check_port

    pi.put("proc/device-tree/model", model)
    if driver:
        pi.driver("ttyS0", driver)
    if refused:
        with pytest.raises(HardwareError, match="mini UART"):
            check_port(str(pi.root / "dev/ttyS0"))
    else:
        assert check_port(str(pi.root / "dev/ttyS0")) is None


@pytest.mark.parametrize(("model", "words"), [(PI_4, "cmdline.txt"), ("", "another port")])
def test_a_console_is_refused_with_the_fix_for_this_computer(pi, cli, model, words):
    pi.put("proc/device-tree/model", model)
    pi.put("proc/cmdline", "quiet console=ttyAMA0,115200 console=tty1")
    result = cli("doctor", "--bench", pi(lcd(pi.root / "dev/ttyAMA0"), bus=False).path)
    assert result.status == 3 and "is a console" in result.out and words in result.out


@pytest.mark.parametrize(("stop_bits", "error"), list(product([1, 2], [0.97, 1.03])))
def test_at_the_slower_rate_every_write_is_in_time_with_either_number_of_stop_bits(
    stop_bits, error
):
    from standins.kernel import uart_edges

    for register, value in product(range(32), range(64)):
        edges = uart_edges(uart.encode(register, value), uart.SLOW_BAUD * error, 0.0, stop_bits)
        widths = [(b[0] - a[0]) * 1e6 for a, b in pairwise(edges)]
        assert len(widths) == 2 * (register + value) + 3
        assert 550 <= widths.pop(2 * register + 1) <= 5000 and max(widths) <= 250


@pytest.mark.parametrize(
    ("name", "serial1", "words"),
    [("ttyAMA0", "ttyAMA0", "Bluetooth"), ("ttyAMA10", "", "debug"), ("ttyAMA0", "ttyS0", None)],
)
def test_a_pis_uart_that_is_not_on_the_header_is_warned_of(
    pi, serial_port, cli, monkeypatch, name, serial1, words
):
    port, resolve = serial_port(), os.path.realpath
    monkeypatch.setattr(os.path, "realpath", lambda p, **k: name if p == port.path else resolve(p))
    pi.put("proc/device-tree/model", PI_4)
    (pi.root / "dev/serial1").symlink_to(serial1 or "nothing")
    result = cli("doctor", "--bench", pi(lcd(port.path), bus=False).path)
    warnings = [line for line in result.out.splitlines() if line.startswith("warn")]
    assert result.status == 0 and [words in line for line in warnings] == [True] * bool(words)


def test_a_ch340_with_one_stop_bit_lands_every_write(pi, serial_port, opened):
    port = serial_port("ch340")
    rig = pi(lcd(port.path), [port], bus=False)
    bench = opened(rig.path)
    for register in RESET["sc662"]:
        bench["lcd"].write(register, 2)
    assert rig.board.model("lcd").registers == dict.fromkeys(RESET["sc662"], 2)
    assert not rig.board.faults


@pytest.mark.parametrize("commands", ["lcd reset", "lcd shutdown; lcd write 0 1"])
def test_a_ch340s_break_never_blocks_across_the_end_of_a_flash(pi, serial_port, opened, commands):
    port = serial_port("ch340")
    rig = pi(lcd(port.path) + '[chips.sc621a]\npart = "sc621a"', [port])
    bench = opened(rig.path)
    bench.run(f"sc621a flash 400mA 200ms; {commands}; wait idle")
    order = [(e.kind, e.chip) for e in bench.events if e.kind in ("write", "pin")]
    assert order[:3] == [("write", "sc621a"), ("write", "sc621a"), ("pin", "lcd")]


def test_a_ch340_is_not_trusted_to_stay_shut_down(pi, serial_port, opened):
    port = serial_port("ch340")
    bench = opened(pi(lcd(port.path), [port], bus=False).path)
    assert not bench.during("lcd reset", "note")
    (note,) = bench.during("lcd shutdown", "note")
    assert note.warning and "cannot hold a break" in note.message


def test_a_port_with_no_break_is_refused_by_that_cause_unless_nothing_needs_one(
    pi, serial_port, opened, cli, bench_file
):
    port = serial_port("cdc-acm")
    rig = pi(lcd(port.path), [port], bus=False)
    result = cli("doctor", "--bench", rig.path)
    assert result.status == 3 and "cannot send a break" in result.out and "on_open" in result.out
    bench = opened(bench_file(lcd(port.path) + 'on_open = "keep"', "pi"))
    with pytest.raises(HardwareError, match="cannot send a break"):
        bench["lcd"].reset()
    bench["lcd"].write(1, 5)
    assert rig.board.model("lcd").registers[1] == 5 and not bench.of("pin")


def test_a_break_that_the_last_run_left_is_ended(pi, serial_port, opened):
    port = serial_port("ft232r")
    rig = pi(lcd(port.path) + 'on_open = "keep"', [port], bus=False)
    opened(rig.path)["lcd"].write(1, 5)
    assert rig.board.model("lcd").registers[1] == 5


def test_a_signal_during_the_drain_is_not_a_lost_port(pi, serial_port, opened):
    port = serial_port()
    rig = pi(lcd(port.path), [port], bus=False)
    port.interruptions = 2
    opened(rig.path)["lcd"].write(1, 5)
    assert rig.board.model("lcd").registers[1] == 5 and len(port.strings) == 1


def test_a_port_that_refuses_its_settings_is_explained(pi, serial_port, cli, monkeypatch):
    import termios

    def refuse(*_):
        raise termios.error(22, "Invalid argument")

    monkeypatch.setattr(termios, "tcsetattr", refuse)
    result = cli("detect", "--bench", pi(lcd(serial_port().path), bus=False).path)
    assert result.status == 3 and "not a usable serial port" in result.err


def test_no_permission_names_the_devices_own_group(monkeypatch):
    import grp

    from ledbench.drivers.backends.pi.system import no_permission

    Path("tty").touch()
    monkeypatch.setattr(grp, "getgrgid", lambda _: grp.struct_group(("uucp", "x", 987, [])))
    assert "usermod -aG uucp" in no_permission("tty", "dialout").remedy
    assert "usermod -aG dialout" in no_permission("missing", "dialout").remedy


def test_rails_left_on_are_each_hosts_own_and_a_file_for_no_host_counts(
    pi, serial_port, cli, monkeypatch
):
    port = serial_port()
    rig = pi(f'[chips.lcd]\npart = "sc644"\nspif = "{port.path}"', [port])

    def warned(host, commands):
        monkeypatch.setattr("socket.gethostname", lambda: host)
        return "LDO1 at 2.8 V" in cli("run", "--bench", rig.path, "-c", commands).out

    assert not warned("a", "lcd ldo 1 2.8V") and not warned("b", "status")
    assert warned("a", "lcd ldo 1 2.8V")
    (stored,) = Path("state/ledbench/rails").iterdir()
    stored.rename(stored.with_stem(stored.stem.partition("@")[0]))  # as release 0.1.0 named it
    assert warned("a", "status") and not warned("a", "status")
