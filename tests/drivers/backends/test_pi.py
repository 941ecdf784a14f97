import errno
import os
import subprocess
import sys
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import pytest

from ledbench.drivers import HardwareError, Refused
from ledbench.drivers.config.bench_file import load_bench
from ledbench.drivers.system.clock import RealClock
from standins.terminal import eventually

I2C = '[chips.sc620]\npart = "sc620"\n[chips.sc621a]\npart = "sc621a"\n'


def lcd(pin, part="sc662"):
    return f'[chips.lcd]\npart = "{part}"\nspif = "{pin}"\n'


@pytest.fixture
def undeclared(bench_file, pi):
    return bench_file(f'device = "{pi.root}/dev/i2c-1"', "pi")


@pytest.fixture
def header_bus(pi, monkeypatch):
    """The built-in bench's /dev/i2c-1 is the stand-in's."""
    real_open = os.open
    monkeypatch.setattr(
        os,
        "open",
        lambda p, *a, **k: real_open(f"{pi.root}{p}" if p == "/dev/i2c-1" else p, *a, **k),
    )
    monkeypatch.setattr("ledbench.drivers.backends.pi.i2c._bus_number", lambda _: "1")


@pytest.mark.parametrize(
    ("number", "words"),
    [
        (121, "does not answer at 0x70 (E0h/E1h)"),
        (errno.ENXIO, "does not answer"),
        (errno.EIO, "does not answer"),
        (errno.ENODEV, "does not answer"),
        (errno.ETIMEDOUT, "is stuck"),
        (errno.EAGAIN, "is stuck"),
    ],
)
def test_each_errno_of_a_transfer_has_its_cause(pi, cli, number, words):
    rig = pi(I2C)
    rig.i2c.error = number
    result = cli("detect", "--bench", rig.path)
    assert result.status == 3 and words in result.err


def test_a_bus_that_is_not_enabled(pi, cli):
    rig = pi(I2C)
    (pi.root / "dev/i2c-1").unlink()
    result = cli("doctor", "--bench", rig.path)
    assert result.status == 3 and "dtparam=i2c_arm=on" in result.out
    pi.put("sys/bus/i2c/devices/i2c-1/name", "bcm2835 (i2c@7e804000)")
    assert "modprobe i2c-dev" in cli("doctor", "--bench", rig.path).out


def test_a_bus_without_permission(pi, cli, monkeypatch):
    rig, real_open = pi(I2C), os.open

    def refusing(path, *arguments, **options):
        if str(path).endswith("i2c-1"):
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, *arguments, **options)

    monkeypatch.setattr(os, "open", refusing)
    assert "usermod -aG i2c" in cli("detect", "--bench", rig.path).err


def test_a_kernel_driver_that_owns_an_address_is_named(pi, cli, undeclared):
    rig = pi(I2C)
    rig.i2c.owned = {0x70}
    pi.put("sys/bus/i2c/devices/1-0070/name", "pca9548")
    (pi.root / "sys/bus/i2c/devices/1-0070/driver").symlink_to("../../drivers/pca954x")
    declared = cli("detect", "--bench", rig.path)
    assert declared.status == 3 and "driver pca954x owns" in declared.err
    found = cli("detect", "--bench", undeclared, "--json")
    assert [chip["part"] for chip in found.of("chip")] == ["sc621a"]
    assert "pca954x" in found.of("problem")[0]["message"]


@pytest.mark.parametrize(
    "name",
    [
        "SMBus I801 adapter at efa0",
        "i915 gmbus dpb",
        "fef04500.i2c",
        "107d508200.i2c",
        "107d508280.i2c",
        "bcm2835 (i2c@7e805000)",
    ],
)
def test_a_display_or_motherboard_bus_is_probed_only_for_declared_chips(pi, cli, undeclared, name):
    rig = pi('[chips.sc620]\npart = "sc620"')
    pi.put("sys/class/i2c-dev/i2c-1/name", name)
    assert cli("detect", "--bench", undeclared).status == 3 and not rig.board.addressed
    assert cli("detect", "--bench", rig.path).status == 0 and rig.board.addressed == {0x70}


def test_an_ldo_over_a_gpio_is_refused_with_the_reason(pi, opened):
    with pytest.raises(Refused, match=r"higher voltage.*ldo_over_gpio"):
        opened(pi(lcd("GPIO5", "sc644")).path)["lcd"].ldo(1, 1.8)


def test_a_real_stall_is_logged_with_its_widths_and_repaired(pi, opened, monkeypatch):
    rig = pi(lcd("GPIO5"))
    monkeypatch.setenv("GPIO_STALL", "14")  # after the two edges of the reset
    bench = opened(rig.path)
    bench.run("lcd write 1 0x14; lcd enable 1")
    assert any(max(spoiled.train.widths_us) > 250 for spoiled in bench.of("spoiled"))
    assert all(write.train.measured for write in bench.of("write"))
    assert rig.board.model("lcd").registers == {0: 1, 1: 0x14, 2: 0, 3: 0, 4: 0, 5: 0}


def test_sigterm_lets_the_helper_finish_its_write(pi, monkeypatch):
    """systemd sends it to every process. Data cut short would be a higher voltage on a rail."""
    from ledbench.drivers.backends.pi.gpio import GpioHelper, GpioLine

    rig = pi(lcd("GPIO5", "sc644"))
    monkeypatch.setenv("GPIO_SIGTERM", "16")  # the second pulse of the data
    with closing(GpioHelper([5], [])) as helper, pytest.raises(HardwareError, match="died"):
        line = GpioLine(helper, 5, load_bench(rig.path).setups()["lcd"], RealClock())
        line.send(0x05, 0x0C)
    eventually(lambda: rig.board.outputs("lcd")["LDO1"])
    assert rig.board.outputs("lcd")["LDO1"] == 1.8


@pytest.mark.parametrize(("keys", "least_us"), [("", 15), ("pulse_us = 0.75", 0.75)])
def test_no_pulse_is_cut_short_by_a_pi_5s_sleeping_link(pi, opened, monkeypatch, keys, least_us):
    """One lost pulse would make an SC644's 09h into 08h, which is LDO4."""
    rig = pi(lcd("GPIO5", "sc644") + keys)
    monkeypatch.setenv("GPIO_LABEL", "pinctrl-rp1")
    bench = opened(rig.path)
    for value in [2, 4, 6] * 10:
        bench["lcd"].write(0x09, value)
    times = [t for t, _ in rig.board.edges_of("GPIO5")]
    assert min(b - a for a, b in pairwise(times)) * 1e6 >= least_us - 0.01
    registers = rig.board.model("lcd").registers
    assert {register: value for register, value in registers.items() if value} == {0x09: 6}


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("GPIO_BUSY", "5", "GPIO5 is in use by w1-gpio"),
        ("GPIO_LABEL", "raspberrypi-exp-gpio", "no Raspberry Pi GPIO"),
    ],
)
def test_a_busy_line_or_a_missing_header_is_explained(pi, opened, monkeypatch, name, value, words):
    rig = pi(lcd("GPIO5"))
    monkeypatch.setenv(name, value)
    with pytest.raises(HardwareError, match=words):
        opened(rig.path)


@pytest.mark.parametrize("libusb", [True, False])
def test_init_knows_a_pi(pi, ftdi, cli, header_bus, monkeypatch, libusb):
    if not libusb:
        monkeypatch.setattr("standins.usb_ftdi.backend", None)
    pi(I2C)
    pi.put("proc/device-tree/model", "Raspberry Pi 5 Model B Rev 1.0\0")
    assert "Raspberry Pi 5" in cli("init").out
    assert (load_bench().backend, set(load_bench().chips)) == ("pi", {"sc620", "sc621a"})
    assert '# flen = "GPIO27"' in Path("bench.toml").read_text()


def test_the_simulator_ftdi_and_serial_need_neither_gpiod_nor_smbus2(serial_port):
    script = f"""
import sys
sys.modules.update(gpiod=None, smbus2=None)
import ledbench.drivers.backends.ftdi.backend, ledbench.tui.app
from ledbench.drivers import open_bench
for name, chips in [("sim", []), ("pi", ["sc662@{serial_port().path}"])]:
    with open_bench(name, chips=chips) as bench:
        bench.run("sc662 level main 5mA; sc662 expect BL1 5mA")
        print(name)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["sim", "pi"], done.stderr


def test_losing_the_serial_port_ends_a_spotlight_that_i2c_can_still_reach(pi, serial_port, opened):
    port = serial_port()
    rig = pi(lcd(port.path) + I2C, [port])
    bench = opened(rig.path)
    bench.run("sc621a spot 100mA continuous")
    os.dup2(os.open(os.devnull, os.O_RDONLY), port.master)  # which closes the far end
    eventually(lambda: bench.of("unknown"))
    assert rig.board.outputs("sc621a")["FL"] == 0


def test_on_another_computer_the_built_in_bench_probes_no_bus_unasked(
    pi, cli, opened, header_bus, serial_port
):
    port = serial_port()
    rig = pi(I2C + lcd(port.path), [port])
    result = cli("detect", "--bench", "pi")
    assert result.status == 3 and "not a Raspberry Pi" in result.err
    assert cli("init", "--bench", "pi", "--chip", f"sc662@{port.path}").status == 0
    assert load_bench().device is None
    opened("pi", chips=[f"sc662@{port.path}"])["sc662"].level("main", 5)
    assert rig.board.outputs("lcd")["BL1"] == 5 and not rig.board.addressed
    assert "sc620" in opened("pi", chips=["sc620"]).chips


@pytest.mark.parametrize("name", ["bcm2835 (i2c@7e804000)", "Synopsys DesignWare I2C adapter"])
def test_a_pi_is_known_in_a_container_and_its_header_bus_is_probed(pi, cli, header_bus, name):
    pi(I2C)
    pi.put("proc/cpuinfo", "processor\t: 0\nModel\t\t: Raspberry Pi 3 Model B Rev 1.2\n")
    pi.put("sys/class/i2c-dev/i2c-1/name", name)
    assert len(cli("detect", "--bench", "pi", "--json").of("chip")) == 2


@pytest.mark.parametrize(
    ("line", "warned"), [(4, True), (8, True), (9, False), (14, True), (15, True), (27, False)]
)
def test_flen_on_a_pin_that_idles_high_opens_with_a_warning(pi, cli, opened, recwarn, line, warned):
    rig = pi(I2C + f'flen = "GPIO{line}"')
    result = cli("doctor", "--bench", rig.path)
    assert result.status == 0 and (f"warn  GPIO{line} is high" in result.out) == warned
    opened(rig.path)
    assert any("FLEN is high" in str(each.message) for each in recwarn) == warned
