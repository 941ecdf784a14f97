import csv
import gc
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path

import pytest

from ledbench.drivers import UsageError, open_bench
from ledbench.drivers.captures import vcd_out
from ledbench.drivers.config.bench_file import load_bench
from ledbench.drivers.events import Problem
from ledbench.drivers.exports.kinds import EXPORTS
from ledbench.drivers.playback.past import past_of
from ledbench.drivers.playback.player import Player
from ledbench.drivers.records import reader, record
from ledbench.drivers.records.recorder import Recorder
from ledbench.drivers.system.clock import VirtualClock

FIXTURES = Path(__file__).parents[2] / "fixtures"
WORK = """
sc662 banks 1; sc662 fade main 12mA rate 2ms; wait 250ms; sc662 fade sub 1mA rate 7ms; wait idle
sc644 fade main 5mA rate 8ms; sc644 fade main 0mA; sc620 level 3 1mA; sc644 write 1 2 force
sc621a flash 400mA 120ms; wait 1s; sc621a spot 50mA; wait 30ms; sc621a spot off
sc621a write 2 0x17; wait 5ms; sc621a reset; sc662 shutdown; wait 40ms; sc662 level main 3mA
sc621a spot 100mA; wait 9ms; sc621a shutdown; wait 9ms; sc621a spot 100mA; wait 9ms
"""


@pytest.fixture
def recorded():
    with open_bench("sim", record="r.jsonl") as bench:
        bench.run(WORK)
        bench.problems()
    return Path("r.jsonl")


def wire(events):
    return [
        (
            e["event"],
            e["chip"],
            e.get("register", e.get("pin")),
            e.get("value", e.get("high")),
            e["t"],
        )
        for e in events
        if e["event"] in ("write", "pin")
    ]


@pytest.mark.parametrize(("name", "other_lines"), [("record-1", 1), ("record-1-with-end", 2)])
def test_a_format_1_record_opens_whole(name, other_lines):
    path = FIXTURES / f"{name}.jsonl"
    recording = record.read_record(path)
    assert len(list(recording.events)) == path.read_bytes().count(b"\n") - other_lines
    assert recording.warning == ""
    with past_of(recording) as past:
        player = Player(past, clock := VirtualClock())
        clock.sleep_until(1e6)
        player.advance()
    outputs = {chip.setup.name: chip.outputs(player.now()) for chip in player.snapshot().chips}
    assert list(outputs["sc662"].values()) == [20, 20, 20, 20, 2.5, 0]
    assert (outputs["sc621a"]["FL"], outputs["sc621a"]["LDO1"]) == (0, 2.8)


def test_a_fade_after_a_stall_in_a_format_1_record_is_still_a_fade(cli):
    """That record tells only after the whole `fade` that the chip's registers are right again."""
    trace = cli("export", str(FIXTURES / "record-1-with-stall.jsonl"), "--as", "trace").out
    rows = [row for row in csv.reader(io.StringIO(trace)) if row[2] == "BL1"]
    fade = [(float(t), float(ma)) for t, _, _, ma in rows if float(t) > 1]
    assert [ma for _, ma in fade[:5]] == [0, 0.5, 1, 1.5, 2] and fade[-1][1] == 20
    assert fade[-1][0] - fade[2][0] == pytest.approx(23 * 0.032)


@pytest.mark.parametrize("line", range(20, 29))
def test_a_format_1_record_reads_the_same_wherever_a_batch_ends(line):
    path = FIXTURES / "record-1-with-stall.jsonl"
    lines = path.read_bytes().splitlines(True)
    head = b"".join(lines[:line])
    Path("cut.jsonl").write_bytes(head + b" " * (1 << 16) + b"".join(lines[line:]))
    assert list(record.read_record(Path("cut.jsonl")).events) == list(
        record.read_record(path).events
    )


def test_a_simulated_state_whose_faults_were_edited_away_is_a_damaged_line(cli):
    text = (FIXTURES / "record-1-with-stall.jsonl").read_bytes()
    Path("edited.jsonl").write_bytes(re.sub(rb'"faults":{.*?}', b'"faults":{}', text))
    result = cli("export", "edited.jsonl", "--as", "trace")
    assert result.status == 2 and re.search(r"edited.jsonl:\d+: this line is damaged", result.err)


def test_a_torn_last_line_is_passed_over_and_any_other_is_named(recorded):
    whole, lines = list(record.read_record(recorded).events), recorded.read_bytes().splitlines(True)
    recorded.write_bytes(b"".join(lines[:-1])[:-9])
    assert list(record.read_record(recorded).events) == whole[:-1]
    # Far enough in to be in a later batch.
    recorded.write_bytes(b"".join([lines[0], *[lines[5]] * 9000, b'{"t":\n', lines[5]]))
    with pytest.raises(UsageError, match=r"r.jsonl:9002: this line is damaged"):
        record.read_record(recorded)


def test_a_record_is_utf_8_with_or_without_a_mark(recorded):
    whole, text = list(record.read_record(recorded).events), recorded.read_text("utf-8")
    recorded.write_text(text, "utf-8-sig", newline="\r\n")
    assert list(record.read_record(recorded).events) == whole
    recorded.write_text(text, "utf-16")
    with pytest.raises(UsageError, match=r"header is damaged.* in UTF-8"):
        record.read_record(recorded)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b'"register":1,', b'"register":256,', "damaged"),
        (b'"event":"fade"', b'"event":"fad"', "damaged"),
        (b'"meaning":"', b'"meaning":"\xb5', "damaged"),
        (b'"event":"chip","chip":"sc662"', b'"event":"chip","chip":"lcd"', "header lacks"),
    ],
)
def test_a_record_that_makes_no_sense_leaves_no_export(recorded, cli, old, new, words):
    recorded.write_bytes(recorded.read_bytes().replace(old, new, 1))
    result = cli("export", recorded, "--as", "script", "-o", "s.txt")
    assert result.status == 2 and words in result.err and not Path("s.txt").exists()


@pytest.mark.parametrize("kind", ["script", "c", "vcd", "csv"])
def test_a_record_without_its_ending_says_so(recorded, cli, kind):
    assert cli("export", recorded, "--as", kind).err == ""
    recorded.write_bytes(b"".join(recorded.read_bytes().splitlines(True)[:-1]))
    result = cli("export", recorded, "--as", kind)
    assert result.status == 0 and "r.jsonl: it ends without its ending" in result.err


def test_a_record_with_no_end_line_due_is_judged_by_its_flash_output_and_its_last_line():
    text = (FIXTURES / "record-1.jsonl").read_bytes()
    lit = text.index(b"\n", text.index(b'"for_flash":true')) + 1
    for cut, warns in [(text[:lit], True), (text[:-5], True), (text[: text.index(b"\n")], False)]:
        Path("old.jsonl").write_bytes(cut)
        assert ("without its ending" in record.read_record(Path("old.jsonl")).warning) == warns


def test_a_record_tells_of_an_ending_that_was_not_safe(ledbench, cli):
    assert ledbench("run", "-c", "sim unplug", "--record", "r.jsonl").status == 3
    assert "did not end safely: the simulated adapter" in cli("export", "r.jsonl", "--as", "c").err


def test_a_record_that_grows_is_read_as_it_was_when_opened(recorded):
    recording, lines = record.read_record(recorded), recorded.read_bytes().splitlines(True)
    recorded.write_bytes(b"".join([*lines[:-1], *lines[1:]]))
    assert len(list(recording.events)) == len(lines) - 2
    recorded.write_bytes(b"".join(lines[:9]))
    with pytest.raises(UsageError, match="shrank"):
        list(recording.events)


def test_an_interrupted_export_leaves_the_old_file(recorded, cli, monkeypatch):
    def interrupted(_recording, out, _warn):
        out.write("off\n" * 9999)
        raise KeyboardInterrupt

    monkeypatch.setitem(EXPORTS, "script", (".txt", interrupted))
    Path("s.txt").write_text("precious")
    assert cli("export", recorded, "--as", "script", "-o", "s.txt").status == 130
    assert {path.name for path in Path().iterdir()} == {"r.jsonl", "s.txt"}
    assert Path("s.txt").read_text() == "precious"


def long_record(name, rounds):
    with open_bench("sim", record=name) as bench:
        bench.run(f"sc621a fadetest main 1mA 2mA rate 8ms times {rounds}; wait idle")
        bench.run("sc662 write 1 0x25 force")
        bench.problems()
    return Path(name)


def replay_to_the_problem(path):
    with past_of(record.read_record(path)) as past:
        player = Player(past, VirtualClock())
        player.seek(past.table.find([Problem], 0, 1).t)
        assert any("reserved bits" in getattr(e, "message", "") for e in player.advance()[-3:])
        return len(past.table)


@pytest.mark.parametrize("kind", [*EXPORTS, "replay"])
def test_memory_does_not_grow_with_the_record(kind, monkeypatch):
    monkeypatch.setattr(reader, "_BATCH_BYTES", 4096)
    monkeypatch.setattr(vcd_out, "_SORT_EVERY", 500)
    monkeypatch.setattr(vcd_out, "_SORT_WINDOW_S", 0.1)
    monkeypatch.setattr("ledbench.drivers.records.recording._SORT_WINDOW", 20)
    monkeypatch.setattr("ledbench.drivers.chips.timeline.HISTORY", 20)
    monkeypatch.setattr("ledbench.drivers.chips.output_timeline.REMEMBERED", 20)
    monkeypatch.setattr("ledbench.drivers.exports.output_changes._REMEMBERED", 20)
    monkeypatch.setattr("ledbench.drivers.plots.steps.COLUMNS", 20)
    monkeypatch.setattr("ledbench.drivers.records.chunk_writer.CHUNK_BYTES", 4096)
    monkeypatch.setattr("ledbench.drivers.playback.past._AT_ONCE", 20)

    def peak(path):
        gc.collect()  # which empties Python's free lists, so that every pass pays for them alike
        tracemalloc.start()
        with Path(os.devnull).open("w", encoding="utf-8") as out:
            if kind == "replay":
                assert replay_to_the_problem(path) > 5
            else:
                EXPORTS[kind][1](record.read_record(path), out, print)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    rounds = 100 if kind == "replay" else 40  # so that both fill the cache of chunks
    short, long = long_record("short", rounds), long_record("long", 5 * rounds)
    peak(short)  # pays for imports and templates, which would hide any growth
    limit = 1.3 * peak(short)
    # Real growth shows every time, and a table of the interpreter's that happens to grow does not.
    assert peak(long) < limit or peak(long) < limit


def test_a_record_from_a_later_release_asks_for_an_upgrade(recorded):
    recorded.write_bytes(recorded.read_bytes().replace(b'"format":1', b'"format":2', 1))
    with pytest.raises(UsageError, match="Upgrade"):
        record.read_record(recorded)


def test_a_record_is_never_overwritten(recorded, ledbench):
    before = recorded.read_bytes()
    assert ledbench("run", "-c", "off", "--record", recorded).status == 2
    assert ledbench("export", recorded, "--as", "csv", "-o", recorded).status == 2
    assert recorded.read_bytes() == before


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_gives_one_warning(recorded):
    warnings = []
    recorder = Recorder(Path("new.jsonl"), load_bench("sim"), warnings.append)
    recorder.close()
    recorder._file = Path("/dev/full").open("wb", buffering=0)  # noqa: SIM115
    for event in record.read_record(recorded).events:
        recorder(event)
    assert len(warnings) == 1 and "No space" in warnings[0].message


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of a file")
def test_a_run_whose_record_is_cut_short_goes_on_but_does_not_succeed():
    command = f"ulimit -f 8; {sys.executable} -m ledbench.tui run --record r.jsonl -c "
    command += "'sc662 fadetest main 1mA 2mA times 40; wait idle; say done'"
    done = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert done.returncode == 1 and "r.jsonl is cut short" in done.stderr and "done" in done.stdout
    assert "without its ending" in record.read_record(Path("r.jsonl")).warning


def test_the_script_sends_the_same_writes_at_the_same_times(recorded, cli, ledbench):
    assert cli("export", recorded, "--as", "script", "-o", "again.txt").status == 0
    again = ledbench("run", "again.txt", "--json", "--allow=bad-code", "--allow=mid-fade")
    first, second = wire(map(json.loads, recorded.read_text().splitlines())), wire(again.events)
    assert again.status == 0 and [step[:4] for step in second] == [step[:4] for step in first]
    assert [step[4] for step in second] == pytest.approx([step[4] for step in first], abs=1e-4)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_c_compiles_cleanly_and_holds_the_writes(recorded, cli):
    recorded.write_bytes(recorded.read_bytes().replace(b"main 12 mA", b"*/ oops /* ??/\\\\"))
    cli("export", recorded, "--as", "c", "-o", "steps.c")
    Path("main.c").write_text(
        '#include <stdio.h>\n#include "steps.c"\nint main(void) {\n'
        "for (size_t n = 0; n < ledbench_step_count; n++) {\n"
        "const struct ledbench_step *s = &ledbench_steps[n];\n"
        "if (s->action <= LEDBENCH_SEMPULSE)\n"
        'printf("%d %d %d\\n", s->reg, s->value, s->data_edges);\n'
        "} return 0; }"
    )
    flags = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]
    subprocess.run(["cc", *flags, "main.c", "-o", "main"], check=True)
    rows = subprocess.run(["./main"], capture_output=True, text=True).stdout.splitlines()
    writes = [event for event in record.read_record(recorded).events if event.kind == "write"]
    assert rows == [f"{w.register} {w.value} {w.value + 1 if w.train else 0}" for w in writes]


def test_the_vcd_decodes_to_the_same_writes(recorded, cli):
    cli("export", recorded, "--as", "vcd", "-o", "r.vcd")
    sent = [e for e in record.read_record(recorded).events if e.kind == "write"]
    heard = sorted(cli("decode", "r.vcd", "--json").of("write"), key=lambda write: write["t"])
    assert [(w["chip"], w["register"], w["value"]) for w in heard] == [
        (w.chip, w.register, w.value) for w in sent
    ]


@pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="needs sigrok-cli")
def test_sigrok_decodes_the_i2c_in_a_vcd(ledbench):
    ledbench("run", "-c", "sc621a ldo 1 2.8V", "--vcd", "r.vcd")
    command = [
        "sigrok-cli",
        "-i",
        "r.vcd",
        "-P",
        "i2c:scl=scl:sda=sda",
        "-A",
        "i2c=address-write:data-write:data-read",
    ]
    lines = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
    values = [line.split()[-1] for line in lines if line.count(":") == 2]
    assert values[-6:] == ["37", "03", "06", "37", "03", "06"]


def test_users_text_cannot_become_a_formula(cli):
    with open_bench("sim", record="r.jsonl") as bench:
        bench.run('say "=SUM(A1)"; say +1; say "@x"; say "a;-2"')
    rows = list(csv.DictReader(io.StringIO(cli("export", "r.jsonl", "--as", "csv").out)))
    assert [row["meaning"] for row in rows if row["event"] == "caption"] == [
        "'=SUM(A1)",
        "'+1",
        "'@x",
        "a;'-2",
    ]


def test_a_replay_shows_the_simulated_chip_as_it_was():
    with open_bench("sim", record="r.jsonl") as bench:
        bench.run("sim stall sc644 8; sc644 ldo 1 1.8V; sim open sc644 BL2; wait 9ms")
        bench.problems()
    with past_of(record.read_record(Path("r.jsonl"))) as past:
        player = Player(past, clock := VirtualClock())
        clock.sleep_until(9)
        player.advance()
    chip = player.snapshot().chips[2]
    assert (chip.model.registers[5], chip.outputs(9)["LDO1"], chip.faults()) == (
        12,
        3.3,
        ("BL2 open",),
    )


def exported_flash_steps(cli, lines):
    Path("cut.jsonl").write_text("".join(lines))
    result = cli("export", "cut.jsonl", "--as", "c")
    rows = re.findall(r"LEDBENCH_(I2C|FLEN), \w+, (\w+), (\w+), 0, 0, (\d+)", result.out)
    return result, [(action, int(value, 16), int(us)) for action, _, value, us in rows]


@pytest.mark.parametrize("flen", ["", 'flen = "AD6"'])
@pytest.mark.parametrize("light", ["flash 400mA 200ms", "spot 50mA continuous; wait 200ms"])
def test_c_from_a_record_that_stops_in_mid_flash_ends_it(cli, ledbench, bench_file, flen, light):
    bench = bench_file(f'[chips.c]\npart = "sc621a"\n{flen}')
    ledbench("run", "--bench", bench, "--record", "r.jsonl", "-c", f"c {light}")
    lines = Path("r.jsonl").read_text().splitlines(keepends=True)
    early = [line for line in lines[1:] if json.loads(line)["t"] < 0.1]
    result, steps = exported_flash_steps(cli, [lines[0], *early])
    ending = [("FLEN", 0, 0)] * bool(flen) + [("I2C", 0x10, 0)]
    assert steps[-len(ending) :] == ending and "switches it off" in result.err
    assert "flash" not in light or steps[-len(ending) - 1][2] == 200_000


def test_c_from_a_record_whose_flash_overran_cuts_it(cli, ledbench, bench_file):
    bench = bench_file('[chips.c]\npart = "sc621a"')
    ledbench("run", "--bench", bench, "--record", "r.jsonl", "-c", "c flash 400mA 200ms")
    head, *events = map(json.loads, Path("r.jsonl").read_text().splitlines())
    stalled = [event | {"t": event["t"] + 2 * (event["t"] > 0.1)} for event in events]
    result, steps = exported_flash_steps(cli, [json.dumps(e) + "\n" for e in (head, *stalled)])
    assert steps[0] == ("I2C", 0x17, 200_000) and steps[1][1] == 0x10 and "is cut" in result.err
