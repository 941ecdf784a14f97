import pytest

from ledbench.drivers import Refused, UsageError

TIED = '[chips.sc621a]\npart = "sc621a"\n'


def story(events):
    return [
        ("FLEN", e.high) if e.kind == "pin" else e.value
        for e in events
        if e.kind in ("pin", "write")
    ]


def latched(events):
    return [e.t + e.took for e in events if e.kind == "write"]


@pytest.mark.parametrize(
    ("ma", "value"),
    [
        (50, 0x12),
        (100, 0x14),
        (150, 0x16),
        (200, 0x18),
        (250, 0x1A),
        (300, 0x13),
        (350, 0x15),
        (400, 0x17),
    ],
)
def test_a_flash_writes_the_current_then_raises_flen_and_ends_with_10h(sim, ma, value):
    events = sim.during(f"sc621a flash {ma}mA 500ms; sc621a expect FL {ma}mA; wait idle")
    assert story(events) == [value, ("FLEN", True), ("FLEN", False), 0x10]
    rise, fall = (e.t for e in events if e.kind == "pin")
    assert fall - rise == pytest.approx(0.5)


@pytest.mark.parametrize(("ms", "least"), [(200, 0.2), (500, 0.49)])
def test_with_flen_tied_the_register_times_the_flash(opened, bench_file, ms, least):
    on, off = latched(opened(bench_file(TIED)).during(f"sc621a flash 400mA {ms}ms; wait idle"))
    assert least - 1e-9 <= off - on <= ms / 1000 + 1e-9


def test_a_script_waits_out_the_rest(sim):
    pins = sim.during("sc621a flash 400mA 100ms; sc621a flash 400mA 100ms; wait idle", "pin")
    assert 0.4 <= pins[2].t - pins[1].t < 0.41


def test_a_raw_flash_ends_500_ms_after_it_began_however_it_is_rewritten(opened, bench_file):
    bench = opened(bench_file(TIED))
    events = bench.during("sc621a write 2 0x13; wait 300ms; sc621a write 2 0x17; wait 2s")
    assert story(events) == [0x13, 0x17, 0x10]
    assert latched(events)[2] - latched(events)[0] <= 0.5


def test_raw_flashes_rest_too(opened, bench_file):
    bench = opened(bench_file(TIED + "flash_rest = 3"))
    times = latched(
        bench.during("sc621a write 2 0x17; wait 100ms; sc621a write 2 0x10; sc621a write 2 0x17")
    )
    assert times[2] - times[1] >= 0.3


def test_even_a_forced_flash_is_ended_and_the_log_marks_it(opened, bench_file):
    events = opened(bench_file(TIED)).during("sc621a write 2 0x49 force; wait 2s")
    assert story(events) == [0x49, 0x10]
    assert [e.forced for e in events if e.kind == "write"] == [True, False]


def test_a_long_spotlight_cannot_be_turned_into_a_flash(sim):
    sim.run("sc621a spot 250mA continuous; wait 2s")
    with pytest.raises(Refused, match="too long"):
        sim["sc621a"].write(2, 0x17)


def test_a_raw_write_never_raises_flen(sim):
    assert story(sim.during("sc621a write 2 0x17; wait 1s; sc621a expect FL 0mA")) == [0x17]


def test_a_spotlight_trips_the_timer_and_rearm_leaves_it_dark(sim):
    sim.run(
        "sc621a spot 100mA; wait 900ms; sc621a expect FL 100mA; wait 200ms; sc621a expect FL off"
    )
    assert "tripped" in sim.of("note")[-1].message
    assert story(sim.during("sc621a rearm; sc621a expect FL off")) == [("FLEN", False), 0x10]


def test_a_continuous_spotlight_has_the_timer_off(sim):
    assert sim.writes("sc621a spot 100mA continuous; wait 60s; sc621a expect FL 100mA") == [
        (2, 0x04)
    ]


def test_a_flash_starts_clean_after_a_tripped_spotlight(sim):
    sim.run("sc621a spot 100mA; wait 2s")
    events = sim.during("sc621a flash 300mA 50ms; sc621a expect FL 300mA")
    assert story(events) == [("FLEN", False), 0x10, 0x13, ("FLEN", True)]


def test_slow_work_on_another_chip_waits_for_the_end_of_a_flash(opened, bench_file):
    bench = opened(bench_file(TIED + '[chips.sc662]\npart = "sc662"'))
    on, off = latched(bench.during("sc621a flash 400mA 500ms; wait 490ms; sc662 reset; wait idle"))
    assert off - on <= 0.5


def test_a_flash_test_counts_its_pulses(sim):
    pins = sim.during("sc621a flashtest 300mA 50ms times 3 rest 1s; wait idle", "pin")
    assert [pin.high for pin in pins] == [True, False] * 3
    assert pins[2].t - pins[1].t == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize("command", ["flash 50mA 10ms", "spot 50mA", "write 2 0x12"])
def test_with_no_led_fitted_nothing_lights(opened, bench_file, command):
    bench = opened(bench_file(TIED + "max_flash_ma = 0"))
    with pytest.raises((UsageError, Refused), match="max_flash_ma"):
        bench.run(f"sc621a {command}")
    assert bench.of("write") == []
