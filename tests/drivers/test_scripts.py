from pathlib import Path

import pytest

from ledbench.drivers import UsageError
from ledbench.drivers.bench.dry_run import dry_run
from standins.virtual_bench import VirtualBench


def write(**scripts):
    for name, text in scripts.items():
        path = Path(name.replace("__", "/") + ".txt")
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)


def test_a_played_script_finds_others_beside_it_and_saves_in_the_current_folder(sim):
    write(lib__a="play b.txt\nsc662 save state.toml", lib__b="\nsc662 level main 2mA")
    given = sim.during("play lib/a.txt; sc662 expect BL1 2mA", "command")
    assert [(each.text, each.where) for each in given[:3]] == [
        ("play lib/a.txt", ""),
        ("play b.txt", f"{Path('lib/a.txt')}:1"),
        ("sc662 level main 2mA", f"{Path('lib/b.txt')}:2"),
    ]
    assert Path("state.toml").exists()


@pytest.mark.parametrize(
    ("b", "said"),
    [
        ("wait 1ms\nplay a.txt", "b.txt:2: a.txt would play itself"),
        ("play c.txt", "b.txt:1: cannot read c.txt"),
        ("play .", "b.txt:1: . is not an ordinary file"),
        ("sc662 level main 99mA", "b.txt:1: 99 mA is beyond"),
    ],
)
def test_a_fault_in_a_played_script_is_found_before_any_write(sim, b, said):
    write(a="sc662 level main 2mA\nplay b.txt", b=b)
    with pytest.raises(UsageError, match=said):
        sim.run("play a.txt")
    assert not sim.of("write")


def test_a_chip_may_be_called_play_or_keep(opened, bench_file):
    bench = opened(bench_file('[chips.play]\npart = "sc662"\n[chips.keep]\npart = "sc644"'))
    bench.run("play level main 2mA; keep level main 3mA")
    assert (bench.outputs("play")["BL1"], bench.outputs("keep")["BL1"]) == (2, 3)


def test_the_dry_run_of_a_bench_in_use_begins_from_its_registers():
    bench = VirtualBench('[chips.lcd]\npart = "sc644"')
    script = bench.bench.parser.script("lcd write 0x01 0x10", "a")
    dry_run(bench.bench.snapshot(), script, begun=True)
    bench.must_run("lcd write 0x09 0x01")  # with the fade on, a level from off is out of order
    with pytest.raises(UsageError, match=r"a:1: .*out of order"):
        dry_run(bench.bench.snapshot(), script, begun=True)
