import pytest

from ledbench.drivers import UsageError


def fade_of(sim, commands):
    (fade,) = sim.during(commands, "fade")
    return fade


@pytest.mark.parametrize(
    ("ms", "by", "real_ms"),
    # The SC621A has 31 steps from 0.5 to 25 mA, of 8, 16, 24 or 32 ms each.
    [(1000, "chip", 992), (840, "chip", 744), (1167, "chip", 992), (1170, "host", 1170)],
)
def test_the_chip_fades_if_a_rate_comes_within_15_percent(sim, ms, by, real_ms):
    sim.run("sc621a level main 0.5mA")
    fade = fade_of(sim, f"sc621a fade main 25mA in {ms}ms; wait idle")
    assert (fade.by, fade.ms) == (by, pytest.approx(real_ms))
    assert sim.outputs("sc621a")["BL1"] == 25


@pytest.mark.parametrize(
    "bank", ["sc662 main", "sc662 sub", "sc644 main", "sc621a main", "sc620 1"]
)
@pytest.mark.parametrize("ms", [30, 2000, 600_000])
@pytest.mark.parametrize("ends", [(0, 19), (19, 0), (19, 0.5)])
def test_a_fade_takes_its_length_and_moves_one_way(sim, bank, ms, ends):
    chip, bank = bank.split()
    output = {"sub": "BL6", "1": "LED1"}.get(bank, "BL1")
    start, end = ends
    sim.run(f"sc662 banks 1; {chip} level {bank} {start}mA")
    sim[chip].fade(bank, end, ms=ms)
    seen = []
    for _ in range(10):
        seen.append(sim.outputs(chip)[output])
        sim.wait(ms / 10)
    sim.wait_idle()
    assert seen == sorted(seen, reverse=end < start) and seen[5] not in (start, end)
    assert sim.outputs(chip)[output] == pytest.approx(end, abs=0.02)
    assert sim.of("write")[-1].t - sim.of("fade")[0].t == pytest.approx(ms / 1000, abs=0.004)
    assert not sim.of("problem")


def test_a_fade_from_dark_is_as_long_after_the_chip_has_faded_there(sim):
    """The SC644 starts at 0.5 mA, so 8 mA is 12 steps away, and no rate makes those 250 ms."""
    sim.run("sc644 level main 8mA; sc644 fade main off rate 16ms; wait 1s")
    fade = fade_of(sim, "sc644 fade main 8mA in 250ms; wait idle")
    assert (fade.by, fade.ms) == ("host", pytest.approx(250))


def test_eight_outputs_at_once_keep_the_length(sim):
    fades = sim.during("sc620 fade all 25mA in 100ms; wait idle", "fade")
    assert sim.of("write")[-1].t - fades[0].t == pytest.approx(0.1, rel=0.15)
    assert set(sim.outputs("sc620").values()) == {25}


def test_it_waits_for_a_fade_that_the_chip_cannot_redirect(sim):
    fades = sim.during("sc644 fade main 25mA; sc644 fade main 5mA in 3s; wait idle", "fade")
    assert [(fade.by, fade.to_ma) for fade in fades] == [("chip", 25), ("host", 5)]
    assert fades[1].from_ma == 25 and not sim.of("problem")


@pytest.mark.parametrize(("ms", "by"), [(2000, "host"), (400, "chip")])
def test_a_fade_test_gives_each_way_that_length(sim, ms, by):
    sim["sc662"].fadetest("main", 1, 25, times=2, ms=ms)
    sim.wait_idle()
    assert [(f.by, f.ms) for f in sim.of("fade")] == [(by, pytest.approx(ms, rel=0.15))] * 4


@pytest.mark.parametrize(
    ("pace", "said"),
    [("in 2s rate 6ms", "not both"), ("rate 6ms in 2s", "not both"), ("in 0", "out of range")],
)
def test_a_bad_length_sends_nothing(sim, pace, said):
    with pytest.raises(UsageError, match=said):
        sim.run(f"sc662 fade main 20mA {pace}")
    assert not sim.of("write")


@pytest.mark.parametrize(("start", "end", "reached"), [(20, 0.1, 0.09375), (20, 1, 1), (1, 0, 0)])
def test_an_sc620s_fade_announces_the_current_that_it_ends_at(sim, start, end, reached):
    (fade,) = sim.during(f"sc620 level 1 {start}mA; sc620 fade 1 {end}mA in 1s; wait idle", "fade")
    assert fade.to_ma == sim.outputs("sc620")["LED1"] == reached
