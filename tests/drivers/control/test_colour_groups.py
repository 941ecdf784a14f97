import pytest

from ledbench.drivers import Refused, UsageError

BENCH = """
[chips.panel]
part = "sc620"
rgb.status = { outputs = [6, 7, 8], white_ma = [12, 8, 10] }
[chips.lcd]
part = "sc662"
rgb.mood = { outputs = [4, 3, 2] }
"""
GROUPS = {"panel": ("status", "LED6", "LED7", "LED8"), "lcd": ("mood", "BL4", "BL3", "BL2")}


@pytest.fixture
def bench(opened, bench_file):
    return opened(bench_file(BENCH))


def lit(bench, chip):
    return {name: ma for name, ma in bench.outputs(chip).items() if ma}


def test_a_level_mixes_the_colour_and_says_it_in_words(bench):
    bench["panel"].level("status", "orange")  # FFA500h, whose green is 37.6% of the light
    assert lit(bench, "panel") == {"LED6": 12, "LED7": 3}
    assert "status is orange" in bench.of("note")[-1].message


def test_an_sc662_needs_three_banks_and_lights_only_the_groups_outputs(bench):
    with pytest.raises(Refused, match="`lcd banks 3`"):
        bench.run("lcd level mood white")
    assert not bench.of("write")
    bench.run("lcd banks 3; lcd level mood 0x0080FF")
    assert lit(bench, "lcd") == {"BL3": 5, "BL2": 25}


@pytest.mark.parametrize("chip", GROUPS)
@pytest.mark.parametrize(
    "words",
    [
        "fade {} blue",
        "fade {} blue in 1s",
        "breathe {} blue red every 1s times 2",
        "pattern {} blue 1s white 0ms black 1s for 1s",
        "fadetest {} blue red in 300ms times 2",
        "fadetest {} blue red times 1",
    ],
)
def test_a_group_takes_colours_wherever_a_bank_takes_levels(bench, chip, words):
    group, *_, blue = GROUPS[chip]
    bench.run(f"lcd banks 3; {chip} level {group} yellow")
    bench.run(f"{chip} {words.format(group)}; {chip} wait {group}")
    assert lit(bench, chip) == {blue: {"panel": 10, "lcd": 25}[chip]} and not bench.of("problem")


def test_a_groups_pattern_is_one_pattern_and_ends_as_one(bench):
    bench.run("panel blink status white 1s every 2s; wait 10ms")
    assert [start.bank for start in bench.of("pattern")] == ["status"]
    assert lit(bench, "panel") == {"LED6": 12, "LED7": 8, "LED8": 10}
    bench.run("panel level 7 2mA; wait idle")
    assert lit(bench, "panel") == {"LED7": 2}


def test_a_group_takes_no_current(bench):
    with pytest.raises(UsageError, match="not a colour"):
        bench.run("panel level status 5mA")


def test_the_simulator_has_a_group_to_try(sim):
    sim.run("sc620 level status red")
    assert lit(sim, "sc620") == {"LED6": pytest.approx(20, abs=0.2)}
