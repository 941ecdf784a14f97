"""Every ok from `doctor` stands for something that it saw."""

from pathlib import Path

import pytest

CAMERA = '[chips.sc621a]\npart = "sc621a"\n'
I2C = CAMERA + '[chips.sc620]\npart = "sc620"\n'


def oks(result):
    """Those about the hardware."""
    lines = (line[6:] for line in result.out.splitlines() if line.startswith("ok"))
    return [line.split(": ")[0] for line in lines if not line.startswith(("Python", "records"))]


def test_only_the_adapter_that_opened_and_the_chips_that_proved_themselves_are_ok(ftdi, cli):
    ftdi(I2C).board.chips["sc620"].model.write(0, 3, 20)
    ftdi("", serial="FT2", address=3)
    result = cli("doctor", "--bench", "ftdi://::FT1/1", "--chip", "sc662@AD3")
    assert result.status == 0 and oks(result) == ["adapter ftdi://ftdi:232h:FT1/1", "sc621a"]
    assert "FT2/1: FT232H (not opened)" in result.out


def test_another_adapter_does_not_stand_in_for_the_benchs_own(ftdi, cli):
    ftdi(I2C)
    result = cli("doctor", "--bench", "ftdi://::FT9/1")
    assert result.status == 3 and not oks(result)


def test_a_pis_missing_bus_is_not_ok(pi, cli, serial_port):
    rig, port = pi(I2C), serial_port()
    assert oks(cli("doctor", "--bench", rig.path))[0] == f"adapter {pi.root}/dev/i2c-1"
    optional = pi(f'i2c_optional = true\n[chips.c]\npart = "sc662"\nspif = "{port.path}"')
    (pi.root / "dev/i2c-1").unlink()
    result = cli("doctor", "--bench", rig.path)
    assert result.status == 3 and not oks(result)
    assert oks(cli("doctor", "--bench", optional.path)) == [f"adapter {port.path}"]


@pytest.mark.parametrize("body", ["", CAMERA, I2C, '[chips.c]\npart = "sc662"\nspif = "{}"'])
@pytest.mark.parametrize("owned", [set(), {0x70}])
def test_a_pi_whose_sda_is_stuck_low_has_a_fault(pi, cli, serial_port, body, owned):
    rig = pi(body.format(serial_port().path))
    rig.i2c.sda_stuck, rig.i2c.owned = True, set() if "sc620" in body else owned
    result = cli("doctor", "--bench", rig.path)
    assert result.status == 3 and "stuck low" in result.err
    assert all(ok.startswith("adapter") for ok in oks(result))


def test_declared_chips_that_hold_only_zeros_still_open_and_no_other_appears(pi, opened):
    rig = pi(CAMERA)
    rig.i2c.sda_stuck = True
    assert list(opened(rig.path, record="r.jsonl").chips) == ["sc621a"]
    assert "SDA seems stuck low" in Path("r.jsonl").read_text()


def test_one_chip_of_zeros_beside_a_silent_address_is_no_stuck_bus(pi, cli):
    rig = pi(CAMERA)
    rig.board.chips["sc621a"].model.write(0, 2, 0)
    assert cli("doctor", "--bench", rig.path).status == 0


def test_the_simulator_is_no_hardware(cli):
    result = cli("doctor", "--bench", "sim")
    assert result.status == 0 and not oks(result) and "no hardware was checked" in result.out


def test_a_records_folder_that_takes_no_file_is_not_ok(cli):
    Path("state").write_text("")
    assert "warn  records cannot go" in cli("doctor", "--bench", "sim").out


def test_it_says_whether_a_meter_answers(cli, monitored):
    rig = monitored()
    assert "ok    c: its meter answers: INA226 at 0x44" in cli("doctor", "--bench", rig.path).out
    del rig.board.devices[0x44]
    result = cli("doctor", "--bench", rig.path)
    assert result.status == 3 and "FAULT the INA226 does not answer at 0x44" in result.out
