from pathlib import Path

import pytest

from ledbench.drivers.config.bench_file import load_bench, parse_bench
from ledbench.drivers.config.bench_template import bench_text
from ledbench.drivers.config.document import TomlDocument
from ledbench.drivers.errors import UsageError
from ledbench.profiles.bench import BUILT_IN

SAMPLE = Path(__file__).parents[2] / "fixtures/bench-1.toml"
LCD = '[chips.lcd]\npart = "sc662"\n'
CAMERA = '[chips.camera]\npart = "sc621a"\n'


def test_a_format_1_bench_opens_whole():
    bench = load_bench(SAMPLE)
    lcd, camera = bench.setups()["lcd"], bench.setups()["camera"]
    assert (bench.backend, bench.device, bench.on_exit) == ("ftdi", "ftdi:///1", "off")
    assert (lcd.wired_mask, lcd.max_ma, lcd.pulse_us, lcd.hold_us) == (0x0F, 20, 2, 600)
    assert (lcd.config.on_open, lcd.config.labels) == ("keep", {"BL1": "left 5 µA"})
    assert camera.pins() == {"en": "AD5", "flen": "AD6"}
    assert (camera.max_flash_ma, camera.flash_rest, camera.allowed_volts("LDO1")[-1]) == (
        300,
        6,
        2.8,
    )
    assert (bench.power.supply_v, camera.config.ldo_load_ma) == (3.6, {"LDO1": 40})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_file_from_windows_reads_like_a_clean_one(tmp_path, encoding, newline):
    saved = tmp_path / "saved.toml"
    saved.write_text(SAMPLE.read_text(encoding="utf-8"), encoding=encoding, newline=newline)
    assert load_bench(saved) == load_bench(SAMPLE)


def test_a_misspelt_limit_is_named_with_its_line_and_the_right_key(bench_file):
    with pytest.raises(UsageError, match=r"toml:5: unknown key 'max_mA'. Did you mean max_ma\?"):
        load_bench(bench_file(LCD + "max_mA = 5"))


@pytest.mark.parametrize(
    ("backend", "body", "complaint"),
    [
        ("ftdi", LCD, "no SemPulse pin"),
        ("ftdi", LCD + 'spif = "AD1"', "belongs to I2C"),
        ("ftdi", LCD + 'spif = "GPIO5"', "not a usable FTDI pin"),
        ("ftdi", CAMERA + 'flen = "AD4"', "driven high"),
        ("ftdi", LCD + 'spif = "ad5"\n' + CAMERA + 'en = "AD5"', "AD5 is used twice"),
        ("ftdi", CAMERA + CAMERA.replace("camera", "other"), "0x37 is used twice"),
        ("ftdi", LCD + 'spif = "AD3"\npulse_us = 0.5', "0.75 to 250"),
        ("ftdi", LCD + 'spif = "AD3"\nhold_us = 540', "550 to 5000"),
        ("pi", CAMERA, "needs an I2C bus"),
        ("pi", LCD + 'spif = "GPIO40"', "not on the header"),
        ("pi", 'device = "/dev/i2c-1"\n' + LCD + 'spif = "GPIO2"', "belongs to I2C"),
        ("sim", LCD + "max_ma = nan", "max_ma"),
        ("sim", LCD + 'max_ma = "20mA"', "expected a number"),
        ("sim", LCD + "wired = [7]", "1 to 6"),
        ("sim", LCD + "max_flash_ma = 300", "has no max_flash_ma"),
        ("sim", CAMERA + "max_volts = { LD01 = 2.8 }", "Did you mean LDO1"),
        ("sim", CAMERA + "flash_rest = 0", "flash_rest"),
        ("sim", LCD.replace("lcd", "off"), "means something else"),
        ("sim", LCD.replace("lcd", '"a b"'), "cannot be typed"),
        ("sim", LCD.replace("sc662", "sc663"), "Did you mean sc662"),
        ("sim", 'on_exit = "of"', "Did you mean off"),
        ("usb", "", "ftdi, pi, sim"),
        ("sim", "x = = 1", r"toml:3: not valid TOML"),
        ("sim", "#" * (1 << 20), "limit of 1 MiB"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_bad_bench_is_refused_with_its_cause(bench_file, backend, body, complaint):
    with pytest.raises(UsageError, match=complaint):
        load_bench(bench_file(body, backend))


@pytest.mark.parametrize(("first", "complaint"), [("", "no format"), ("format = 2", "Upgrade")])
def test_the_format_version_is_checked(first, complaint):
    with pytest.raises(UsageError, match=complaint):
        parse_bench(TomlDocument(f'{first}\nbackend = "sim"', "f"))


def test_the_default_is_bench_toml_and_then_the_simulator(bench_file):
    assert set(load_bench().chips) == {"sc620", "sc621a", "sc644", "sc662"}
    bench_file(LCD).rename("bench.toml")
    assert list(load_bench().chips) == ["lcd"]
    with pytest.raises(UsageError, match="no bench file"):
        load_bench("missing.toml")


def test_declared_chips_get_names_and_keep_the_files_limits():
    assert list(load_bench("ftdi", ["sc662@AD3", "SC662@ad7", "keys=sc644@AD4"]).chips) == [
        "sc662",
        "sc662_2",
        "keys",
    ]
    moved = load_bench(SAMPLE, ["lcd=sc662@AD7"]).chips["lcd"]
    assert (moved.spif, moved.max_ma) == ("AD7", 20)


def test_the_built_in_hardware_benches_drive_no_pin():
    for name in set(BUILT_IN) - {"sim"}:
        assert not any(setup.pins() for setup in load_bench(name).setups().values())


def test_the_bright_pi_labels_its_leds():
    labels = load_bench("bright-pi").chips["sc620"].labels
    assert [name[-1] for name, label in labels.items() if label == "white"] == list("2457")
    assert [name[-1] for name, label in labels.items() if label == "infrared"] == list("1368")


@pytest.mark.parametrize("source", [*BUILT_IN, SAMPLE])
def test_a_written_bench_reads_back_the_same(source):
    bench = load_bench(source)
    assert parse_bench(TomlDocument(bench_text(bench, {}), "new")) == bench


def test_two_chips_with_one_fixed_address_are_told_to_use_two_buses(bench_file):
    with pytest.raises(UsageError, match="address is fixed, so each needs a bus of its own"):
        load_bench(bench_file('[chips.a]\npart = "sc620"\n[chips.b]\npart = "sc620"'))
