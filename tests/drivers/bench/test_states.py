from pathlib import Path

import pytest

from ledbench.drivers import Refused, UsageError

FIXTURES = Path(__file__).parents[2] / "fixtures"
DUMP = """pi@bench:~ $ i2cdump -y -r 0x01-0x03 1 0x37
No size specified (using byte-data access)
     0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f    0123456789abcdef
00:    0f 17 16                                         ab de
pi@bench:~ $
"""


@pytest.mark.parametrize(
    "commands",
    [
        "sc662 banks 2; sc662 pump 1MHz; sc662 level third 3mA; sc662 fade main 9mA",
        "sc644 banks 2; sc644 ldo 4 2.2V; sc644 fade sub 9mA rate 8ms",
        "sc621a ldo 2 1.5V; sc621a fade main 9mA rate 8ms",
        "sc620 level 1 25mA; sc620 level 7 3mA",
    ],
)
def test_a_saved_state_loads_again(sim, commands):
    chip = sim[commands.split()[0]]
    sim.run(f"{commands}; wait idle")
    registers, outputs = chip.registers(), sim.outputs(chip.name)
    chip.save("my state.toml")
    chip.reset()
    assert chip.diff("my state.toml")
    chip.load("my state.toml")
    assert (chip.registers(), sim.outputs(chip.name), chip.diff("my state.toml")) == (
        registers,
        outputs,
        [],
    )
    assert not sim.of("problem")


def test_a_format_1_state_opens_whole(sim):
    sim["sc644"].load(FIXTURES / "state-1.toml")
    assert list(sim.outputs("sc644").values()) == [12, 12, 12, 12, 5, 0, 2.8, 0, 0, 0]


def test_a_pasted_dump_is_read_by_column_and_never_fires_the_flash(opened, bench_file):
    bench = opened(bench_file('[chips.c]\npart = "sc621a"'))
    Path("dump").write_text(DUMP, encoding="utf-16", newline="\r\n")
    assert [value for register, value in bench.writes("c load dump") if register == 2] == [0x10]
    assert bench["c"].registers() == {0: 0, 1: 0x0F, 2: 0x10, 3: 0x16}


@pytest.mark.parametrize(
    ("chip", "text", "words"),
    [
        ("sc621a", DUMP.replace("17", "XX"), "02h could not be read"),
        ("sc620", DUMP, "of address 0x37"),
        ("sc662", DUMP, "SemPulse"),
        ("sc621a", "00: 0000 0f0f 1010 0000", "byte mode"),
        ("sc662", 'format = 1\npart = "sc644"\n[registers]\n0x05 = 1', "not of an SC662"),
        ("sc662", 'format = 1\npart = "sc662"\n[registers]\n0x09 = 1', "bad:4: .* no register"),
        ("sc662", 'format = 1\npart = "sc662"\n[registers]\n0x01 = 64', "does not fit"),
        ("sc662", "", "no format"),
    ],
    ids=lambda value: value[-16:],
)
def test_a_bad_state_sends_nothing(sim, chip, text, words):
    Path("bad").write_text(text)
    with pytest.raises(UsageError, match=words):
        sim[chip].load("bad")
    assert not sim.of("write")


def test_a_state_beyond_the_benchs_limit_sends_nothing(opened, bench_file):
    bench = opened(bench_file('[chips.c]\npart = "sc644"\nmax_volts = { LDO1 = 1.8 }'))
    with pytest.raises(Refused, match="max_volts"):
        bench["c"].load(FIXTURES / "state-1.toml")
    assert not bench.of("write")


def test_save_replaces_a_file_only_when_forced(sim):
    Path("mine").write_text("precious")
    with pytest.raises(UsageError, match="force"):
        sim["sc662"].save("mine")
    assert Path("mine").read_text() == "precious"
    sim["sc662"].save("mine", force=True)
    assert sim["sc662"].diff("mine") == []


@pytest.mark.parametrize("name", ["r.jsonl", "link"])
def test_save_with_force_never_replaces_a_record(opened, name):
    bench = opened(record="r.jsonl")
    Path("link").symlink_to("r.jsonl")
    with pytest.raises(UsageError, match="is a record"):
        bench["sc662"].save(name, force=True)
    assert '"event":"record"' in Path(name).read_text()


def test_save_writes_through_a_link_and_keeps_the_files_permissions(sim):
    (target := Path("kept.toml")).write_text("old")
    target.chmod(0o600)
    Path("link").symlink_to(target)
    sim["sc662"].save("link", force=True)
    assert Path("link").is_symlink() and 'part = "sc662"' in target.read_text()
    assert target.stat().st_mode & 0o777 == 0o600
    assert sorted(path.name for path in Path().iterdir()) == ["kept.toml", "link"]
