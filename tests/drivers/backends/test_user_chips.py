"""A user's own chip behind the real pyftdi."""

import shutil
from pathlib import Path

import pytest

from ledbench.drivers.config.profile_file import starting_text

RGB3 = Path(__file__).parents[2] / "fixtures" / "profile-1.toml"


def test_its_address_is_touched_only_when_it_is_declared(ftdi, cli):
    shutil.copy(RGB3, "rgb3.toml")
    rig = ftdi('[chips.lamp]\npart = "rgb3.toml"\n[chips.sc620]\npart = "sc620"')
    assert cli("detect", "--bench", "ftdi").status == 0 and rig.board.addressed == {0x37, 0x70}
    assert "RGB3" in cli("detect", "--bench", rig.path).out and 0x2C in rig.board.addressed


@pytest.mark.parametrize("address", ["0x2C", "0x37", "0x70"])
def test_registers_that_all_reset_to_zero_are_no_stuck_bus(ftdi, opened, cli, address):
    Path("rgb3.toml").write_text(RGB3.read_text().replace("0x2C", address))
    rig = ftdi('[chips.lamp]\npart = "rgb3.toml"')
    doctor = cli("doctor", "--bench", rig.path)
    assert doctor.status == 0 and "stuck" not in doctor.out
    (bench := opened(rig.path)).run("lamp level blue 7mA; detect")
    assert list(bench.bench) == ["lamp"] and not bench.of("problem")
    assert rig.board.outputs("lamp")["D3"] == 7


def test_a_sibling_gets_its_own_timing(ftdi, opened):
    Path("mine.toml").write_text(starting_text("sc662").replace("[550, 5000]", "[1200, 5000]"))
    rig = ftdi('[chips.c]\npart = "mine.toml"\nspif = "AD3"')
    opened(rig.path).run("c level main 5mA")
    assert rig.board.outputs("c")["BL1"] == 5


def test_init_names_the_profile(ftdi, cli):
    shutil.copy(RGB3, "rgb3.toml")
    ftdi('[chips.lamp]\npart = "rgb3.toml"')
    assert cli("init", "--bench", "ftdi", "--chip", "./rgb3.toml").status == 0
    assert 'part = "./rgb3.toml"' in Path("bench.toml").read_text() and cli("detect").status == 0
