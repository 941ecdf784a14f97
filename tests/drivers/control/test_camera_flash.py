from itertools import pairwise

import pytest

from ledbench.drivers import UsageError, open_bench
from ledbench.drivers.config.bench_file import load_bench
from ledbench.drivers.exports.output_changes import output_changes
from ledbench.drivers.records.record import read_record

CHIP = '[chips.c]\npart = "sc621a"\n'
EXTERNAL = f'{CHIP}flen = "External"\nstrobe_ms = 100'
BURST = "c flash 300mA 30ms gap 80ms 400mA 200ms"
either_wiring = pytest.mark.parametrize("flen", ["", 'flen = "AD6"'], ids=["tied", "wired"])


def light(tmp_path, bench, commands):
    """Each current of the flash output, with how long it lasted in ms, from a record."""
    with open_bench(bench, record=(path := tmp_path / "r.jsonl")) as opened:
        opened.run(commands)
    changes = [c for c in output_changes(read_record(path), print) if c.output == "FL"]
    return [(a.value, round((b.t - a.t) * 1000, 1)) for a, b in pairwise(changes)][1:]


@either_wiring
def test_a_burst_has_exact_gaps_and_rests_for_all_its_light(tmp_path, bench_file, flen):
    *burst, (dark, rest_ms), _ = light(
        tmp_path, bench_file(CHIP + flen), f"{BURST}; c flash 50mA 1ms"
    )
    assert burst == [(300, 30), (0, 80), (400, 200)]
    assert dark == 0 and 4 * 230 <= rest_ms <= 4 * 230 + 3


@either_wiring
@pytest.mark.parametrize("ms", [10, 50, 150])
@pytest.mark.parametrize("ender", ["off", "c spot off", "c reset"])
def test_a_burst_that_is_ended_lights_no_more(opened, bench_file, flen, ms, ender):
    bench = opened(bench_file(f'{CHIP}en = "AD5"\n{flen}'))
    bench.run(f"{BURST}; wait {ms}ms; c expect FL {({10: 300, 50: 0, 150: 400})[ms]}mA; {ender}")
    for _ in range(30):
        bench.run("c expect FL off; wait 10ms")
    assert bench["c"].read(2) == 0x10 and not bench.of("problem")


def test_python_and_a_flash_test_take_a_burst(sim):
    sim["sc621a"].flash(300, 30, (80, 400, 200))
    sim.run("sc621a flashtest 50mA 5ms gap 5ms 100mA 5ms times 3; wait idle")
    assert [flash.then for flash in sim.of("flash")] == [((80, 400, 200),), *[((5, 100, 5),)] * 3]
    assert sim.of("test")[0].verdict == "pass"


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("300mA 1ms" + " gap 1ms 300mA 1ms" * 4, "at most 4 pulses"),
        ("300mA 200ms gap 101ms 300mA 200ms", "lasts 501 ms"),
        ("300mA 9ms gap 0ms 300mA 9ms", "too short"),
        ("300mA 9ms gap 9ms 400mA 9ms", "max_flash_ma"),
    ],
)
def test_a_burst_is_held_to_the_limits(opened, bench_file, words, said):
    with pytest.raises(UsageError, match=said):
        opened(bench_file(f"{CHIP}max_flash_ma = 300")).run(f"c flash {words}")


@pytest.fixture
def camera(opened, bench_file):
    return opened(bench_file(EXTERNAL))


def test_only_the_camera_lights_an_armed_chip_and_only_in_time(camera):
    assert camera.writes("c arm 400mA for 5s") == [(2, 0x17)]  # 400 mA, flash mode, timer on
    camera.run("c expect FL off; sim strobe c 100ms; wait 95ms; c expect FL 400mA; wait 6ms")
    camera.run("c expect FL off; wait idle; sim strobe c 100ms; c expect FL off")
    on, off = camera.of("write")
    assert off.value == 0x10 and off.t - on.t == pytest.approx(5, abs=0.001)
    assert [(armed.ma, armed.ms) for armed in camera.of("arm")] == [(400, 5000)]


def test_with_flen_stuck_high_the_chips_timer_ends_the_light(camera):
    camera.run("sim strobe c 9s; c arm 400mA for 5s; wait 900ms; c expect FL 400mA")
    camera.run("wait 200ms; c expect FL off")
    assert camera["c"].registers()[2] == 0x17


@pytest.mark.parametrize(("armed_s", "rest_s"), [(0.2, 0.8), (30, 4 * 1.25)])
def test_the_rest_is_for_the_arming_or_for_the_chips_timer(camera, armed_s, rest_s):
    camera.run(f"c arm 300mA for {armed_s}s; c arm 300mA for 1ms")
    _, off, again = camera.of("write")[:3]
    assert again.t - off.t == pytest.approx(rest_s, abs=0.005) and not camera.of("problem")


@pytest.mark.parametrize("ender", ["c stop", "c stop FL", "c off", "off", "c reset", "c spot off"])
def test_what_ends_an_arming(camera, ender):
    camera.run(f"c arm 400mA for 60s; wait 1s; {ender}; wait idle")
    assert camera["c"].read(2) == 0x10 and camera.now() < 2


def test_the_ending_of_the_bench_disarms(bench_file):
    writes = []
    with pytest.raises(KeyError), open_bench(bench_file(EXTERNAL)) as bench:
        bench.subscribe(lambda event: event.kind == "write" and writes.append(event.value))
        bench["c"].arm(400, 60_000)
        raise KeyError
    assert writes == [0x17, 0x10]


@pytest.mark.parametrize(
    "words",
    [
        "flash 300mA 9ms",
        "spot 50mA",
        "flashtest 50mA 1ms times 2",
        "write 2 0x12",
        "write 2 0x17 force",
    ],
)
def test_only_arm_selects_a_current(camera, words):
    with pytest.raises(UsageError, match="`c arm 300mA for 5s`"):
        camera.run(f"c {words}")


@pytest.mark.parametrize("words", ["sc621a arm 300mA for 1s", "sim strobe sc621a 9ms"])
def test_a_bench_with_no_camera_says_how_to_declare_one(sim, words):
    with pytest.raises(UsageError, match='flen = "external"'):
        sim.run(words)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ('flen = "external"', "needs strobe_ms"),
        ('flen = "external"\nstrobe_ms = 501', "beyond the flash's rating"),
        ("strobe_ms = 100", 'Add flen = "external"'),
    ],
)
def test_the_bench_file_must_give_a_strobe_within_the_rating(bench_file, keys, said):
    with pytest.raises(UsageError, match=rf"toml:\d: .*{said}"):
        load_bench(bench_file(CHIP + keys))


@pytest.mark.parametrize(
    ("body", "commands"), [(CHIP, BURST), (EXTERNAL, "c arm 400mA for 200ms; sim strobe c 50ms")]
)
def test_every_export_takes_them_and_the_script_does_them_again(
    tmp_path, bench_file, cli, body, commands
):
    first = light(tmp_path, bench := bench_file(body), commands)
    for kind in ("c", "vcd", "svg", "script"):
        result = cli("export", "r.jsonl", "--as", kind)
        assert result.status == 0 and "LEDBENCH_FLEN, 0" not in result.out
    (tmp_path / "r.jsonl").unlink()
    again = light(tmp_path, bench, result.out)
    assert [ma for ma, _ in again] == [ma for ma, _ in first] and any(ma == 400 for ma, _ in first)
    assert [ms for _, ms in again] == pytest.approx([ms for _, ms in first], abs=2)
