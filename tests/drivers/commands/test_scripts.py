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


def said(sim, script):
    return "".join(caption.message for caption in sim.during(script, "caption"))


def test_blocks_nest_on_one_line_or_on_many(sim):
    assert said(sim, "repeat 2; say a\n  repeat 3 times\nsay b\nend; end\nsay c") == "abbbabbbc"


@pytest.mark.parametrize(("time", "rounds"), [("1s", 4), ("900ms", 3), ("1ms", 1)])
def test_a_round_begins_while_less_than_the_time_has_passed(sim, time, rounds):
    assert said(sim, f"repeat for {time}; say a; wait 300ms; end") == "a" * rounds


@pytest.mark.parametrize(
    ("script", "error"),
    [
        ("say a\nrepeat 2\nrepeat 3\nsay b\nend", "a.txt:2: this `repeat` has no `end`"),
        ("say a\nend", "a.txt:2: this `end` has no `repeat`"),
        ("\nrepeat for 1h\nstatus; wait 0s\nend", "a.txt:2: this `repeat for` takes no time"),
        ("repeat 2\nend", "a.txt:1: this `repeat` has no commands"),
        ("repeat\nsay a\nend", "a.txt:1: the count is missing"),
        ("repeat 0\nsay a\nend", "a.txt:1: '0' cannot be the count"),
        ("repeat 2;" * 21, "a.txt:1: `repeat` and `play` nest more than 20 deep"),
    ],
)
def test_a_bad_block_is_refused_with_its_line(sim, script, error):
    write(a=script)
    with pytest.raises(UsageError, match=error):
        sim.run("play a.txt")
    assert not sim.of("caption")


def tried(script):
    bench = VirtualBench('[chips.lcd]\npart = "sc644"', begun=False)
    dry_run(bench.bench.snapshot(), bench.bench.parser.script(script, "a"))


def test_the_dry_run_plays_two_rounds_of_a_billion_and_finds_what_the_second_breaks():
    tried("repeat 1000000000;" * 20 + "lcd fadetest main 1mA 9mA for 8h; wait 1h;" + "end;" * 20)
    with pytest.raises(UsageError, match=r"a:2: .*mid-fade"):
        tried("lcd level main 1mA; repeat for 8h\nlcd write 1 9\nlcd fade main 25mA; end")
    with pytest.raises(UsageError, match="a:1: this `repeat for` takes no time"):
        tried("repeat for 8h; detect; end")


def test_a_chip_may_be_called_repeat_or_end(opened, bench_file):
    bench = opened(bench_file('[chips.repeat]\npart = "sc662"\n[chips.end]\npart = "sc644"'))
    assert len(bench.writes("repeat level main 2mA; end level main 3mA")) == 4
    assert len(bench.writes("repeat 2; repeat level main 1mA; end level main 1mA; end")) == 4
