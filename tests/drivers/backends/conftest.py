"""Each back end over its stand-in device, with simulated chips at the far end of the wires."""

import sys
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest
from pyftdi.usbtools import UsbTools

from ledbench.drivers.config.bench_file import load_bench
from ledbench.profiles.parts import load_profile
from standins import usb_ftdi
from standins.board import Board
from standins.meters import INAS, Lead, Multimeter

_ALL_CHIPS = """
[chips.sc662]
part = "sc662"
spif = "{}"
[chips.sc644]
part = "sc644"
spif = "{}"
ldo_over_gpio = true
[chips.sc621a]
part = "sc621a"
{}
[chips.sc620]
part = "sc620"
{}
"""


@pytest.fixture
def all_chips():
    def body(first, second, en=None, flen=None, other_en=None):
        camera = f'en = "{en}"\nflen = "{flen}"' if en else ""
        return _ALL_CHIPS.format(first, second, camera, f'en = "{other_en}"' if other_en else "")

    return body


@pytest.fixture
def ftdi(monkeypatch, bench_file, all_chips):
    """Plugs in an adapter with this bench's chips on it."""
    usb = usb_ftdi.Usb()
    monkeypatch.setattr(usb_ftdi, "backend", usb)
    monkeypatch.setattr(UsbTools, "BACKENDS", (usb_ftdi.__name__,))

    def plug(body=None, **options):
        path = bench_file(
            all_chips("AD3", "AD4", "AD5", "AD6", "AD7") if body is None else body, "ftdi"
        )
        board = Board(load_bench(path))
        usb.adapters.append(adapter := usb_ftdi.Adapter(board, **options))
        return SimpleNamespace(path=path, board=board, adapter=adapter)

    return plug


@pytest.fixture(scope="session")
def gpiochip_library(tmp_path_factory):
    from standins.kernel import build_gpiochip

    return build_gpiochip(tmp_path_factory.mktemp("gpiochip"))


@pytest.fixture
def serial_port():
    from standins.kernel import SerialPort

    ports = []
    yield lambda quirk=None: ports.append(SerialPort(quirk)) or ports[-1]
    for port in ports:
        port.close()


@pytest.fixture
def pi(monkeypatch, tmp_path, bench_file, request):
    """A Pi with this bench's chips on it. Its /dev, /proc and /sys are under `root`."""
    if sys.platform != "linux":
        pytest.skip("smbus2 and gpiod need Linux")
    from standins.kernel import GpioChip, I2cDev

    root = tmp_path / "pi"
    (root / "dev").mkdir(parents=True)
    monkeypatch.setattr("ledbench.drivers.backends.pi.system.ROOT", root)

    def put(relative, text):
        (root / relative).parent.mkdir(parents=True, exist_ok=True)
        (root / relative).write_text(text)

    def driver(tty, name, port_device=False):
        """From Linux 6.5 a UART's tty hangs from a port device, two levels below the UART."""
        uart = root / f"sys/devices/platform/soc/{tty}.serial"
        device = uart / "serial:0/serial:0.0" if port_device else uart
        device.mkdir(parents=True)
        (uart / "driver").symlink_to(f"../../bus/drivers/{name}")
        if port_device:
            (device / "driver").symlink_to("../../bus/serial-base/drivers/port")
        (root / f"sys/class/tty/{tty}").mkdir(parents=True)
        (root / f"sys/class/tty/{tty}/device").symlink_to(device)

    def boot(body, ports=(), bus=True):
        put("dev/i2c-1", "")
        path = bench_file(f'device = "{root}/dev/i2c-1"\n' * bus + body, "pi")
        board = Board(load_bench(path))
        monkeypatch.setattr("smbus2.smbus2.ioctl", i2c := I2cDev(board))
        for name, value in buses.enter_context(i2c.shared()).items():
            monkeypatch.setenv(name, value)
        for port in ports:
            port.attach(board, monkeypatch)
            if port.quirk == "ch340":
                driver(Path(port.path).name, "ch341-uart")
        if "GPIO" in body:
            library = request.getfixturevalue("gpiochip_library")
            if library is None:
                pytest.skip("the stand-in GPIO chip needs a C compiler")
            chip = GpioChip(root, library)
            board.collect = lambda: board.edges.extend(chip.new_edges())
            for name, value in (chip.environment | {"GPIO_CALM": "1"}).items():
                monkeypatch.setenv(name, value)
        return SimpleNamespace(path=path, board=board, i2c=i2c)

    boot.put, boot.root, boot.driver = put, root, driver
    with ExitStack() as buses:
        yield boot


@pytest.fixture(params=["ftdi", "pi"])
def monitored(request, serial_port):
    """A chip `c` with a current monitor in its LEDs' lead, on each back end."""

    def build(kind="ina226", part="sc621a", fitted=None, keys="", ohms=0.1):
        on_pi, sempulse = request.param == "pi", part in ("sc644", "sc662")
        ports = [serial_port()] if on_pi and sempulse else []
        pin = f'spif = "{ports[0].path if ports else "AD3"}"' * sempulse
        meter = f'[chips.c.meter]\nkind = "{kind}"\naddress = 0x44\nshunt_ohms = {ohms}'
        body = f'[chips.c]\npart = "{part}"\n{pin}\n{keys}\n{meter}'
        plug = request.getfixturevalue(request.param)
        rig = plug(body, ports) if on_pi else plug(body)
        if fitted:
            rig.board.chips["c"].fit(load_profile(fitted))
        rig.lead = Lead(rig.board, "c")
        rig.monitor = rig.board.devices[0x44] = INAS[kind](rig.lead, ohms)
        return rig

    return build


@pytest.fixture
def multimeter(ftdi):
    """A chip `c` on an FTDI adapter, with a multimeter in its LEDs' lead."""
    servers = []

    def build(part="sc662", keys='spif = "AD3"', fitted=None, **options):
        servers.append(server := Multimeter(None, **options))
        meter = f'[chips.c.meter]\nkind = "scpi"\nresource = "{server.resource}"'
        rig = ftdi(f'[chips.c]\npart = "{part}"\n{keys}\n{meter}')
        if fitted:
            rig.board.chips["c"].fit(load_profile(fitted))
        rig.server, server.current_ma = server, (lead := Lead(rig.board, "c"))
        rig.lead = lead
        return rig

    yield build
    for server in servers:
        server.stop()
