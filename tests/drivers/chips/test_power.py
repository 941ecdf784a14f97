import pytest

from ledbench.drivers.chips.power import pump_mode
from ledbench.profiles.parts import load_profile


@pytest.mark.parametrize(
    ("part", "load_ma", "vf", "volts", "modes", "hysteresis"),
    [
        ("sc662", 72, 3.2, 3.28, (1, 1.5), 0.25),
        ("sc662", 72, 4.18, 3.14, (1.5, 2), 0),
        ("sc644", 50, 3.2, 3.22, (1, 1.5), 0.25),
        ("sc644", 50, 4.2, 2.91, (1.5, 2), 0.52),
        ("sc621a", 40, 3.2, 3.27, (1, 1.5), 0.25),
        ("sc621a", 40, 4.0, 2.92, (1.5, 2), 0.3),
    ],
)
def test_the_pump_changes_mode_at_the_datasheets_points(
    part, load_ma, vf, volts, modes, hysteresis
):
    def mode(vin, last):
        return pump_mode(load_profile(part).pump, vin, vf, load_ma, last)

    low, high = modes
    assert (mode(volts + 0.005, low), mode(volts - 0.005, low)) == (low, high)
    assert (mode(volts + hysteresis - 0.005, high), mode(volts + hysteresis + 0.005, high)) == (
        high,
        low,
    )


@pytest.mark.parametrize(
    ("chip", "commands", "input_ma"),
    [
        ("sc662", "sc662 shutdown", 0.0001),
        ("sc662", "", 0.06),
        ("sc662", "sc662 level main 0.5mA", 3 + 0.9),
        ("sc662", "sc662 level main 25mA", 150 + 1.5),
        ("sc662", "sim vin 3.2V; sc662 level main 25mA", 150 * 1.5 + 2),
        ("sc644", "", 0.09),
        ("sc644", "; ".join(f"sc644 ldo {n} 1.8V" for n in "1234"), 0.3),
        ("sc644", "sc644 level main 25mA", 150 + 4.8),
        ("sc621a", "sc621a ldo 1 2.8V; sc621a ldo 2 1.8V", 0.22),
        ("sc621a", "sc621a level main 4mA", 16 + 2.3),
        ("sc621a", "sc621a level main 25mA", 100 + 3.8),
        ("sc620", "sc620 level all 25mA", 200 + 4.5),
    ],
)
def test_input_current_is_output_times_mode_plus_quiescent(sim, chip, commands, input_ma):
    sim.run(commands)
    assert sim[chip].status().input_ma == pytest.approx(input_ma)


@pytest.mark.parametrize(
    ("chip", "theta"), [("sc620", 39), ("sc621a", 35), ("sc644", 35), ("sc662", 78)]
)
def test_heat_follows_from_the_bench_files_supply(opened, bench_file, chip, theta):
    bench = opened(
        bench_file(
            f'[power]\nsupply_v = 4.2\nled_vf = 3.0\nambient_c = 60\n[chips.c]\npart = "{chip}"'
        )
    )
    bench["c"].level("all" if chip == "sc620" else "main", 25)
    status = bench["c"].status()
    in_mw, led_mw = 4.2 * status.input_ma, 3.0 * sum(status.outputs.values())
    assert status.efficiency == pytest.approx(led_mw / in_mw, abs=1e-4)
    assert status.junction_c == pytest.approx(60 + theta * (in_mw - led_mw) / 1000, abs=0.06)


@pytest.mark.parametrize(
    ("body", "commands", "warning"),
    [
        ('supply_v = 3.4\n[chips.c]\npart = "sc644"', "c ldo 1 3.3V", "LDO1 is in dropout"),
        ('supply_v = 3.3\n[chips.c]\npart = "sc620"', "c level 1 1mA", "sinks are at 0.10 V"),
        ('[chips.c]\npart = "sc620"\nled_vf = 1.2', "c level 1 1mA", "sinks are at 2.50 V"),
        (
            '[chips.c]\npart = "sc621a"\nldo_load_ma = { LDO1 = 150 }',
            "c ldo 1 2.8V",
            "rating of 100 mA",
        ),
        (
            'ambient_c = 85\nsupply_v = 5.5\nled_vf = 2\n[chips.c]\npart = "sc662"',
            "c level main 25mA",
            "rating of 125 °C",
        ),
    ],
)
def test_an_exceeded_rating_is_warned_of_once(opened, bench_file, body, commands, warning):
    bench = opened(bench_file(f"[power]\n{body}"))
    (problem,) = bench.during(f"{commands}; {commands}", "problem")
    assert warning in problem.message


def test_a_flash_on_a_low_supply_is_beyond_the_rated_total(sim):
    assert not sim.during("sc621a level main 25mA; sc621a flash 400mA 9ms; wait 1s", "problem")
    (problem,) = sim.during("sim vin 3.3V; sc621a flash 400mA 9ms", "problem")
    assert "total of 500 mA is beyond the rating" in problem.message


def test_the_hysteresis_is_remembered_as_the_supply_moves(sim):
    sim.run("sc662 level main 12mA")
    modes = []
    for vin in (3.3, 3.25, 3.5, 3.55):
        sim.run(f"sim vin {vin}V")
        modes.append(sim["sc662"].status().pump)
    assert modes == [1, 1.5, 1.5, 1]
