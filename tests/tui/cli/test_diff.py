"""`ledbench diff`, and a capture's export, as a user calls them."""

import csv
import gc
import random
import re
import tracemalloc
from pathlib import Path
from xml.etree import ElementTree

import pytest

from standins.captures import Trace, vcd

ON = "sc662 level main 5mA; wait 100ms; "
BLINK = ON + "sc662 level main 10mA; wait 200ms; sc662 level main off; wait 100ms"
BREATHE = "sc662 breathe main 5% 80% every 1s"


@pytest.fixture
def side(cli):
    """Makes a file of the kind that its name ends in, from a script."""

    def make(name, script, *options):
        if name.endswith(".txt"):
            Path(name).write_text(script.replace("; ", "\n"))
        else:
            option = "--vcd" if name.endswith(".vcd") else "--record"
            assert cli("run", "-c", script, option, name, "--allow=bad-code", *options).status == 0
        return name

    return make


@pytest.fixture
def diff(cli, side):
    def compare(a, b, *options, kinds=("txt", "txt")):
        return cli("diff", side(f"a.{kinds[0]}", a), side(f"b.{kinds[1]}", b), "--json", *options)

    return compare


def verdict(result):
    return result.status, [event["code"] for event in result.of("problem")]


def found(result, output="BL1"):
    return [(e["a"], e["b"], e["seconds"]) for e in result.of("mismatch") if e["output"] == output]


@pytest.mark.parametrize("a", ["txt", "jsonl", "vcd"])
@pytest.mark.parametrize("b", ["txt", "jsonl", "vcd"])
def test_each_kind_of_side_is_the_same_as_each_other_whenever_it_begins(diff, a, b):
    script = f"{BLINK}; sc621a ldo 1 2.8V; sc621a flash 300mA 50ms; wait 100ms"
    assert verdict(diff(script, f"wait 3s; {script}", kinds=(a, b))) == (0, [])


def test_a_chips_own_fade_is_the_same_as_its_levels_in_steps(diff):
    # The SC662 has 0.5 mA between its codes from 0.5 to 5 mA, and fades in four steps a code.
    steps = "; ".join(f"wait 22.5ms; sc662 level main {n / 2}mA" for n in range(2, 11))
    start = "sc662 level main 0.5mA; wait 50ms"
    assert verdict(diff(f"{start}; sc662 fade main 5mA rate 6ms", f"{start}; {steps}")) == (0, [])


@pytest.mark.parametrize(
    ("late_ms", "slack", "status"),
    [(5, "20ms", 0), (30, "20ms", 1), (30, "35ms", 0), (5, "2ms", 1)],
)
def test_a_late_fade_is_the_same_only_within_the_slack(diff, late_ms, slack, status):
    fade = "sc662 fade main 20mA rate 6ms"
    assert diff(ON + fade, f"{ON}wait {late_ms}ms; {fade}", "--slack", slack).status == status


def test_an_overshoot_of_a_millisecond_is_different(diff):
    rest = "sc621a level main 10mA; wait 100ms"
    start = "sc621a level main 5mA; wait 100ms"
    result = diff(f"{start}; {rest}", f"{start}; sc621a level main 15mA; {rest}")
    ((a, b, seconds),) = found(result)
    assert verdict(result) == (1, ["different"])
    assert (a, b) == (10, 15) and seconds < 0.002


@pytest.mark.parametrize("early", ["a", "b"])
def test_a_wrong_rail_gives_both_voltages_whichever_comes_first(diff, early):
    waits = {name: "" if name == early else "wait 3ms; " for name in "ab"}
    a, b = (f"{ON}{waits[n]}sc621a ldo 1 {v}V; wait 1s" for n, v in (("a", 2.8), ("b", 3.0)))
    (mismatch,) = diff(a, b).of("mismatch")
    assert (mismatch["output"], mismatch["a"], mismatch["b"]) == ("LDO1", 2.8, 3.0)
    assert "b.txt" in mismatch["write"]


def test_a_long_flash_is_different_for_the_time_that_it_overruns(diff):
    result = diff("sc621a flash 300mA 100ms", "sc621a flash 300mA 150ms")
    assert found(result, "FL") == [(0, 300, pytest.approx(0.05, abs=0.001))]


def test_the_report_gives_the_first_difference_and_each_kind_once(cli, side):
    def blinks(ma):
        return f"{ON}repeat 7; sc662 level main {ma}mA; wait 100ms; {ON}end"

    result = cli("diff", side("design.txt", blinks(10)), side("board.vcd", blinks(12)))
    first, values, cause, _, *kinds, last = result.out.splitlines()
    assert first.startswith("The first difference is 10") and "ms after the first light" in first
    assert "sc662 BL1-6: 12 mA in board.vcd against 10 mA in design.txt" in values
    assert "(main 12 mA)" in cause and "in board.vcd" in cause
    assert [line for line in kinds if "7 times" in line] == kinds[:1]
    assert result.status == 1 and last.startswith("different")


@pytest.mark.parametrize(("a_ms", "b_ms", "slow"), [(500, 550, "b.txt"), (550, 500, "a.txt")])
def test_a_slower_side_is_named_with_its_percentage(diff, a_ms, b_ms, slow):
    result = diff(*(f"sc662 blink main 10mA {t}ms every {2 * t}ms times 5" for t in (a_ms, b_ms)))
    (note,) = (e["message"] for e in result.of("note") if e["code"] == "slower")
    assert result.status == 1 and note.startswith(slow) and "10% slower" in note


def test_a_side_with_other_levels_is_not_called_slower(diff):
    blink = "sc662 blink main {}mA 500ms every {}ms times 5"
    result = diff(blink.format(10, 1000), blink.format(12, 1100))
    assert result.status == 1 and "slower" not in result.out


def test_chips_are_paired_by_part_where_that_is_certain(cli, side, bench_file):
    bench = bench_file('[chips.lcd]\npart = "sc662"')
    named = side("b.jsonl", BLINK.replace("sc662", "lcd"), "--bench", bench)
    Path(bench).unlink()
    result = cli("diff", side("a.txt", BLINK), named)
    assert result.status == 0 and "sc662 in a.txt is taken as lcd in b.jsonl" in result.out


def test_a_lit_chip_with_two_that_it_could_be_is_no_pass(cli, side, bench_file):
    bench = bench_file('[chips.x]\npart = "sc662"\n[chips.y]\npart = "sc662"')
    two = side("b.jsonl", "x level main 5mA; y level main 5mA", "--bench", bench)
    Path(bench).unlink()
    result = cli("diff", side("a.jsonl", ON), two, "--json")
    assert result.status == 1 and "unpaired" in verdict(result)[1]


def test_two_dark_sides_are_no_pass(diff):
    assert verdict(diff("wait 1s", "wait 1s")) == (1, ["dark", "unsure"])


def test_a_capture_that_ends_before_the_design_does_is_no_pass(diff):
    assert verdict(diff(BLINK, ON, kinds=("txt", "vcd"))) == (1, ["ends-early", "unsure"])


def test_a_capture_that_ends_in_a_chips_own_fade_is_no_pass(cli, side):
    fade = ON + "sc662 fade main 25mA rate 6ms"
    lines = Path(side("b.vcd", fade)).read_text().splitlines()
    last_edge = max(n for n, line in enumerate(lines) if line[0] in "01")
    t = next(int(line[1:]) for line in reversed(lines[:last_edge]) if line[0] == "#")
    Path("b.vcd").write_text("\n".join([*lines[: last_edge + 1], f"#{t + 30_000}\n"]))  # in us
    result = cli("diff", side("a.txt", fade), "b.vcd", "--json")
    assert verdict(result) == (1, ["ends-early", "unsure"])


def test_a_record_that_was_cut_short_is_no_pass(cli, side):
    path = Path(side("b.jsonl", BLINK))
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    result = cli("diff", side("a.txt", BLINK), path, "--json")
    assert result.status == 1 and "cut-short" in verdict(result)[1]


def test_a_capture_with_a_problem_is_no_pass_though_its_light_is_right(diff):
    forbidden = f"{BLINK}; sc644 write 0x02 0x01 force; wait 50ms"  # a reserved code
    assert verdict(diff(BLINK, forbidden, kinds=("txt", "vcd"))) == (1, ["has-problem", "unsure"])


def test_a_capture_that_lacks_the_reset_says_that_its_times_may_be_shifted(cli, side, bench_file):
    kept = bench_file('[chips.sc662]\npart = "sc662"\non_open = "keep"\n')
    both = "sc662 banks 1; sc662 level main 5mA; sc662 level sub 5mA; wait 100ms"
    one = "sc662 write 5 1; sc662 write 4 0; sc662 write 1 0x0d; sc662 write 0 0x3f; wait 100ms"
    result = cli("diff", side("a.txt", both), side("b.vcd", one, "--bench", str(kept)), "--json")
    (doubt,) = (event for event in result.of("problem") if event["code"] == "unknown")
    assert result.status == 1 and "first light may have come sooner" in doubt["message"]


def test_a_capture_without_flen_cannot_vouch_for_a_flash(diff):
    script = "sc621a level main 5mA; sc621a flash 300mA 100ms; wait 300ms"
    result = diff(script, script, "--ignore", "sc621a_flen", kinds=("jsonl", "vcd"))
    assert verdict(result) == (1, ["unknown", "unsure"])


@pytest.mark.parametrize("kind", ["jsonl", "vcd"])
@pytest.mark.parametrize(
    ("other", "wanted"),
    [
        (f"{BREATHE}; wait 3.3s", []),
        (f"{BREATHE}; wait 0.6s", ["ends-early", "unsure"]),
        (f"{BREATHE}; wait 2.5s; sc662 stop main; wait 1s", ["different"]),
    ],
)
def test_an_endless_pattern_is_compared_for_as_long_as_the_other_lasts(diff, kind, other, wanted):
    assert verdict(diff(BREATHE, other, kinds=("txt", kind))) == (1 if wanted else 0, wanted)


def test_two_endless_patterns_drift_apart(diff):
    blink = "sc662 blink main 5mA 100ms every 1s"
    assert diff(blink, blink).status == 0
    assert diff(blink, blink.replace("1s", "1.005s")).status == 1


def test_the_plot_names_both_sides_as_text_and_shades_only_a_difference(cli, side):
    def shades(script):
        cli("diff", side("<a>&.txt", BLINK), side("b.txt", script), "--svg", "d.svg")
        root = ElementTree.parse("d.svg").getroot()
        assert {"<a>&.txt", "b.txt"} <= {node.text for node in root.iter()}
        return sum(node.get("class") == "shade" for node in root.iter())

    assert shades(BLINK.replace("10mA", "12mA")) == shades(BLINK) + 1


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["missing.vcd"], "missing.vcd"),
        (["bad.txt"], "bad.txt:2"),
        (["failing.txt"], "failing.txt:1"),
        (["junk.bin"], "junk.bin"),
        (["a.txt", "--slack", "-1ms"], "slack"),
        (["a.txt", "--slack", "soon"], "slack"),
        (["a.txt", "--tolerance", "21%"], "20%"),
        (["a.txt", "--tolerance", "5"], "no unit"),
        (["a.txt", "--drift", "5.1%"], "5%"),
        (["a.txt", "--drift", "-1%"], "drift"),
        (["a.txt", "--svg", "a.txt"], "overwrite"),
    ],
)
def test_what_cannot_be_used_is_status_2(cli, side, arguments, said):
    side("bad.txt", "sc662 level main 5mA; sc662 levle main 5mA")
    side("failing.txt", "sc621a flash 300mA 900ms")
    Path("junk.bin").write_bytes(bytes(range(256)))
    result = cli("diff", side("a.txt", BLINK), *arguments)
    assert (result.status, result.out) == (2, "") and said in result.err
    assert Path("a.txt").read_text().startswith("sc662")


@pytest.mark.slow
def test_five_times_the_records_take_no_more_memory(cli, side, monkeypatch):
    # Each buffer is made small, so that the short records already fill it.
    monkeypatch.setattr("ledbench.drivers.records.record._BATCH_BYTES", 4096)
    monkeypatch.setattr("ledbench.drivers.records.recording._SORT_WINDOW", 20)
    monkeypatch.setattr("ledbench.drivers.chips.timeline.HISTORY", 20)

    def records(seconds):
        blink = "sc662 blink main {}mA 50ms every 100ms for " + f"{seconds}s"
        return [side(f"{ma}-{seconds}.jsonl", blink.format(ma)) for ma in (10, 12)]

    def peak(a, b):
        gc.collect()
        tracemalloc.start()
        assert cli("diff", a, b).status == 1
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    short, long = records(10), records(50)
    peak(*short)  # pays for the imports
    limit = 1.3 * peak(*short)
    assert peak(*long) < limit or peak(*long) < limit  # real growth shows every time


@pytest.mark.parametrize(
    ("script", "line"),
    [
        (BLINK, "sc662 write 0x01 0x12"),  # 10 mA
        ("sc644 level main 1mA; sc644 ldo 1 2.8V; sc644 fade main 9mA in 1s", "sc644 write"),
        ("sc621a flash 300mA 100ms", "sc621a flash 300mA 100"),
        ("sc621a flash 300mA 30ms gap 80ms 400mA 200ms", "400mA 200"),
        ("sc621a spot 100mA continuous; wait 2s; sc621a spot off", "spot 100mA continuous"),
    ],
)
def test_a_captures_script_makes_the_same_light(cli, side, script, line):
    capture = side("board.vcd", f"{script}; wait idle; wait 100ms")
    exported = cli("export", capture, "--as", "script", "-o", "again.txt")
    assert (exported.status, exported.err) == (0, "") and line in Path("again.txt").read_text()
    assert verdict(cli("diff", "again.txt", capture, "--slack", "3ms", "--json")) == (0, [])


def test_a_captures_table_has_its_writes(cli, side):
    assert cli("export", side("board.vcd", BLINK), "--as", "csv", "-o", "t.csv").status == 0
    with Path("t.csv").open(newline="") as file:
        assert any("main 10 mA" in row for row in csv.reader(file))


def said(result, code):
    return [event["message"] for event in result.events if event.get("code") == code]


def i2c_capture(name, steps, tail_ms=50, quarter_us=2.5):
    """Firmware's writes, each as a time in ms, an address and bytes. One byte begins a read."""
    trace = Trace(SCL=1, SDA=1)
    for ms, address, *data in steps:
        trace.wait(max(0, 1000 * (ms + 10) - trace.now))
        trace.i2c(address, data, stop=len(data) > 1, quarter_us=quarter_us)
        if len(data) == 1:
            trace.i2c(address, [0], read=True, quarter_us=quarter_us)
    Path(name).write_text(vcd(trace.wait(1000 * tail_ms)))
    return name


BURST = "sc621a flash 300mA {}ms gap {}ms 400mA 100ms"
FLICKER = "sc621a blink main 10mA {}ms every 40ms times 9"


@pytest.mark.parametrize(
    ("a", "b", "words"),
    [
        (BURST.format(6, 60), BURST.format(14, 52), "FL: on for 6 ms in a.txt against 14 ms"),
        (BURST.format(40, 60), BURST.format(47, 53), "FL: on for 40 ms in a.txt against 47 ms"),
        (BURST.format(40, 60), BURST.format(45, 55), None),
        (BURST.format(40, 4), BURST.format(40, 16), "FL: off for 4 ms in a.txt against 16 ms"),
        (FLICKER.format(8), FLICKER.format(26), "BL1-4: on for "),
        (FLICKER.format(14), FLICKER.format(26), None),
    ],
)
def test_a_short_light_or_gap_needs_a_partner_of_about_its_length(diff, a, b, words):
    result = diff(a, b)
    assert verdict(result) == verdict(diff(b, a)) == ((1, ["different"]) if words else (0, []))
    assert not words or (words in said(result, "length")[0] and result.of("mismatch"))


@pytest.mark.parametrize("kind", ["jsonl", "vcd"])
def test_a_blink_that_a_runs_ending_cuts_short_needs_no_partner(diff, kind):
    blink = "sc662 blink main 10mA 35ms every 40ms"
    assert verdict(diff(blink, f"{blink}; wait 1.008s", kinds=("txt", kind))) == (0, [])


def test_two_short_lights_cannot_share_a_partner(diff):
    blinks = "sc621a blink main 10mA 4ms every 8ms times {}"
    assert verdict(diff(blinks.format(3), blinks.format(4))) == (1, ["different"])


def test_a_flash_from_a_spotlight_is_held_to_its_length(cli):
    def board(name, ms):
        writes = [(0, 0x12), (600, 0x13), (600 + ms, 0x12), (1300, 0x10)]  # 50 and 300 mA
        return i2c_capture(name, [(t, 0x37, 2, value) for t, value in writes])

    assert cli("diff", board("a.vcd", 6), board("b.vcd", 7)).status == 0
    assert cli("diff", "a.vcd", board("b.vcd", 14)).status == 1


ONE, TWO = "sc621a ldo 1 off", "sc621a ldo 2 off"


@pytest.mark.parametrize(
    ("a", "b", "words"),
    [
        (f"{ONE}; {TWO}", f"{TWO}; {ONE}", "after sc621a LDO1 in a.txt, but before it in b.txt"),
        (f"{ONE}; {TWO}", f"{ONE}; wait 9ms; {TWO}", None),
        (f"{ONE}; {TWO}", "sc621a write 3 0", None),
        (f"{ONE}; wait 9ms; {TWO}", "sc621a write 3 0", "but together with it in b.txt"),
        (f"{ONE}; sc644 ldo 1 off", f"sc644 ldo 1 off; {ONE}", "sc644 LDO1"),
    ],
)
def test_rails_change_in_the_same_order(diff, a, b, words):
    on = "sc621a ldo 1 2.8V; sc621a ldo 2 1.8V; sc644 ldo 1 1.8V; wait 200ms; "
    result = diff(on + a, on + b)
    assert verdict(result) == ((1, ["different"]) if words else (0, []))
    assert not words or words in said(result, "rail-order")[0]


@pytest.mark.parametrize("kind", ["txt", "jsonl"])
def test_a_capture_must_last_to_the_end_of_the_last_wait(cli, side, diff, kind):
    holds = f"{ON}wait 2s"
    assert verdict(diff(holds, ON, kinds=(kind, "vcd"))) == (1, ["ends-early", "unsure"])
    assert cli("diff", f"a.{kind}", side("whole.vcd", holds)).status == 0


def test_the_rest_after_a_records_flash_is_no_wait(cli, side):
    board = i2c_capture("b.vcd", [(0, 0x37, 2, 0x13), (100, 0x37, 2, 0x10)])
    Path("bench.toml").write_text('format = 1\nbackend = "sim"\n[chips.sc621a]\npart = "sc621a"')
    design = side("a.jsonl", "sc621a flash 300mA 100ms")
    assert "ends-early" not in verdict(cli("diff", design, board, "--json"))[1]


@pytest.mark.parametrize("kind", ["txt", "jsonl"])
@pytest.mark.parametrize("other", [f"{BREATHE} times 2", f"{BREATHE}; wait 2s; sc662 stop main"])
def test_an_endless_pattern_differs_from_one_that_ends(diff, kind, other):
    assert verdict(diff(BREATHE, other, kinds=("txt", kind))) == (1, ["different"])


@pytest.mark.parametrize(
    ("writes", "named"),
    [
        ([(0, 9, 15), (1, 2, 10), (2, 0, 0x02)], None),
        ([(0, 9, 15), (1, 2, 10), (2, 0, 0x0E)], "LED3-4"),
        ([(0, 9, 15), (1, 2, 10), (1.5, 3, 0), (2, 0, 0x06)], None),
        ([(0, 9, 15), (1, 0, 0x02), (2, 2, 10)], None),
        ([(0, 9, 15), (1, 0, 0x02), (100, 2, 10)], "LED2"),
        ([(0, 0, 0x80), (100, 0, 0), (200, 9, 15), (201, 2, 10), (202, 0, 0x02)], "LED8"),
    ],
)
def test_an_output_that_is_enabled_at_an_unknown_current_is_not_dark(cli, side, writes, named):
    board = i2c_capture("b.vcd", [(ms, 0x70, *data) for ms, *data in writes])
    result = cli("diff", side("a.txt", "sc620 level 2 5mA"), board, "--json")
    assert verdict(result) == ((1, ["unknown", "unsure"]) if named else (0, []))
    assert not named or f"enables sc620 {named} at" in said(result, "unknown")[0]
    assert cli("diff", board, board).status == 0


@pytest.mark.parametrize(
    ("a", "b", "advice"),
    [
        ("sc662 level main 20mA", "sc662 level main 21mA", "5%"),
        ("sc662 level main 10mA", "sc662 level main 8mA", "20%"),
        ("sc662 level main 10mA", "sc662 level main 13mA", None),
        ("sc662 level main 0.05mA", "sc662 level main off", None),
        ("sc621a ldo 1 2.8V", "sc621a ldo 1 2.9V", None),
        ("sc621a flash 350mA 50ms", "sc621a flash 400mA 50ms", None),
    ],
)
def test_the_least_tolerance_is_named_and_excuses_only_a_backlight(diff, a, b, advice):
    told = [message.split()[-1] for message in said(diff(ON + a, ON + b), "would-pass")]
    assert told == ([advice] if advice else [])
    assert diff(ON + a, ON + b, "--tolerance", advice or "20%").status == (0 if advice else 1)
    assert not advice or diff(ON + a, ON + b, "--tolerance", f"{int(advice[:-1]) - 1}%").status == 1


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (f"{ONE[:-3]}2.8V; wait 9s; {ONE}", f"{ONE[:-3]}2.8V; wait 9.1s; {ONE}"),
        (
            f"{ON}wait 9.9s; sc662 off; sc621a flash 300mA 470ms",
            f"{ON}wait 10.38s; sc662 off; sc621a flash 300mA 493ms",
        ),
    ],
)
def test_drift_does_not_excuse_a_rail_or_a_flash(diff, a, b):
    assert diff(a, b, "--drift", "5%").status == 1


def random_design(chance):
    """At least 8 s of levels, fades, blinks, rails and flashes, on two buses."""
    lines = ["sc662 level main 5mA", "wait 300ms"]
    for _ in range(10):
        chip, ma = chance.choice(["sc662", "sc644", "sc621a"]), chance.choice([2, 5, 10, 12, 19])
        lines += chance.choice(
            [
                [f"{chip} level main {ma}mA"],
                [f"{chip} level main off"],
                [f"sc620 fade {chance.randint(1, 3)} {ma}mA in 300ms"],
                [f"sc662 fade main {ma}mA rate 6ms"],
                [f"{chip} blink main {ma}mA {chance.randint(10, 60)}ms every 100ms times 4"],
                [f"sc621a ldo 1 {chance.choice(['2.8V', '3V', 'off'])}"],
                [f"sc621a flash 300mA {chance.randint(5, 100)}ms"],
            ]
        )
        lines.append(f"wait {chance.randint(800, 1200)}ms")
    return "; ".join([*lines, "sc662 level main 25mA", "wait 100ms"])


def on_another_clock(source, name, factor):
    text = re.sub(r"(?m)^#(\d+)", lambda m: f"#{int(m[1]) * 1000}", Path(source).read_text())
    # Only the pauses are stretched, so that each transfer stays within its limits.
    lines, last, shift = [], 0, 0
    for line in re.sub(r"timescale\s+1\s*us", "timescale 1 ns", text).splitlines():
        if line.startswith("#"):
            t = int(line[1:])
            shift, last = round(t * (factor - 1)) if t - last > 4e7 else shift, t
            line = f"#{t + shift}"
        lines.append(line)
    Path(name).write_text("\n".join(lines) + "\n")
    return name


@pytest.mark.parametrize("seed", range(6))
def test_a_clock_within_the_drift_passes_and_one_beyond_it_does_not(cli, side, seed):
    chance = random.Random(seed)
    script, percent = random_design(chance), chance.choice([-1, 1]) * chance.uniform(1.2, 2.5)
    design = side("a.txt", script)
    board = on_another_clock(side("exact.vcd", script), "b.vcd", 1 + percent / 100)
    sides = (design, board) if seed % 2 else (board, design)
    (advice,) = said(cli("diff", *sides, "--json"), "would-pass")
    *_, option, value = advice.split()
    assert option == "--drift" and float(value[:-1]) == pytest.approx(abs(percent), abs=0.2)
    assert cli("diff", *sides, option, value).status == 0
    assert cli("diff", *sides[::-1], "--drift", "5%").status == 0
    assert cli("diff", *sides, "--drift", f"{abs(percent) - 0.7:.2f}%").status == 1


@pytest.mark.parametrize("seed", range(8))
def test_a_side_is_itself_and_the_order_of_two_does_not_matter(cli, side, seed):
    chance = random.Random(seed)
    script = random_design(chance)
    changed = re.sub(
        r"\d+(?=ms (every|gap)|ms;)", lambda m: f"{int(m[0]) + chance.choice([0, 0, 4])}", script
    )
    a, b = side("a.txt", script), side("b.txt", changed.replace("19mA", "21mA"))
    assert cli("diff", a, a, "--slack", "0").status == 0
    there, back = (cli("diff", *sides, "--json") for sides in ((a, b), (b, a)))
    assert verdict(there) == verdict(back)
    for advice in said(there, "would-pass"):
        assert cli("diff", b, a, *advice[advice.index("--") :].split()).status == 0


def test_a_drift_keeps_the_plot_and_a_differences_own_time(cli, side):
    blink = "sc662 blink main 10mA 500ms every 1s times 9; wait 9s; sc662 level main {}mA; wait 1s"
    board = on_another_clock(side("exact.vcd", blink.format(5)), "b.vcd", 1.02)
    options = "--drift", "3%", "--svg", "d.svg", "--json"
    assert cli("diff", side("a.txt", blink.format(5)), board, *options).status == 0
    assert "BL1-6" in Path("d.svg").read_text()
    result = cli("diff", side("a.txt", blink.format(4.5)), board, *options)
    sent = cli("decode", board, "--json").of("write")[-1]
    assert found(result)[0][:2] == (4.5, 5) and len(found(result)) == 1
    assert f"at {sent['t'] + sent['took']:.4f}"[:-1] in result.of("mismatch")[0]["write"]


def test_one_read_does_not_slow_a_designs_writes(cli, side):
    setup = [(0, 0x70, 0), (5, 0x70, 9, 15), (6, 0x70, 1, 4), (7, 0x70, 0, 1)]
    blinks = [(7 + 50 * n, 0x70, 1, 20 if n % 2 else 4) for n in range(1, 101)]
    level = "wait 49.7ms; sc620 write 1 {}; "
    design = "sc620 write 9 15; sc620 write 1 4; sc620 write 0 1; "
    design += f"repeat 50; {level.format(20)}{level.format(4)}end"
    assert cli("diff", side("a.txt", design), i2c_capture("b.vcd", setup + blinks)).status == 0


@pytest.mark.parametrize("seed", range(6))
def test_a_captures_script_keeps_its_clock_also_when_it_is_run(cli, side, seed):
    chance = random.Random(seed)
    steps = [(0, 0x70, 0)] * (seed % 2) + [(2, 0x70, 9, chance.choice([3, 8, 15]))]
    steps += [(3, 0x70, n, 9) for n in range(1, 9)] + [(3, 0x70, 0, 1)]  # quicker than a bench
    for n in range(1, 120):
        register = chance.choice([0, 0, 1, 2])
        steps.append((20 + 30 * n + chance.random(), 0x70, register, chance.randrange(4)))
    board = i2c_capture("b.vcd", steps, quarter_us=chance.choice([0.7, 2.5]))
    if seed > 2:
        board = side("b.vcd", f"{random_design(chance)}; sc621a reset; wait 1s; {BLINK}")
    assert cli("export", board, "--as", "script", "-o", "again.txt").status == 0
    assert cli("run", "again.txt", "--record", "again.jsonl").status == 0
    for again in ("again.txt", "again.jsonl"):
        assert verdict(cli("diff", again, board, "--slack", "1ms", "--json")) == (0, [])
