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
            '[chips.c]\npart = "sc644"\nldo_load_ma = { LDO4 = 101 }',
            "c ldo 4 2.8V",
            "rating of 100 mA",
        ),
        (
            'ambient_c = 85\nsupply_v = 5.5\n[chips.c]\npart = "sc644"\n'
            "ldo_load_ma = { LDO1 = 100, LDO2 = 100, LDO3 = 100 }",
            "c ldo 1 1.5V; c ldo 2 1.2V; c ldo 3 1.5V",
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


def test_a_boosted_anode_rail_is_over_the_pins_rating_while_an_led_is_dark(opened, bench_file):
    bench = opened(bench_file('[chips.c]\npart = "sc620"\nanode_v = 12\nled_vf = 10.5'))
    (problem,) = bench.during("wait 1ms", "problem")
    assert "toward 12.0 V, above its rating of 4.0 V" in problem.message
    assert not bench.during("c level all 5mA", "problem")
    assert len(bench.during("c enable 1-7", "problem")) == 1


@pytest.mark.parametrize(
    ("body", "commands", "warning"),
    [
        ('[chips.c]\npart = "sc662"\nled_vf = 6.4', "c level main 1mA", "rating of 5.25 V"),
        ('[chips.c]\npart = "sc621a"\nled_vf = 5.3', "c level main 1mA", "rating of 5.25 V"),
        ('[chips.c]\npart = "sc644"\nled_vf = 4.5', "c level main 1mA", "above the 4.2 V"),
        ('ambient_c = 86\n[chips.c]\npart = "sc620"', "wait 1ms", "outside -40 to 85 °C"),
        ('ambient_c = -41\n[chips.c]\npart = "sc662"', "wait 1ms", "outside -40 to 85 °C"),
        (
            'supply_v = 5.5\n[chips.c]\npart = "sc644"\n'
            "ldo_load_ma = { LDO1 = 100, LDO2 = 100, LDO3 = 100, LDO4 = 100 }",
            "c level main 25mA; c ldo 1 1.5V; c ldo 2 1.2V; c ldo 3 1.5V; c ldo 4 1.5V",
            "2.00 W is above the package's limit of 1.85 W",
        ),
    ],
)
def test_more_ratings_are_problems_and_never_refusals(opened, bench_file, body, commands, warning):
    (problem,) = opened(bench_file(f"[power]\n{body}")).during(commands, "problem")
    assert warning in problem.message


@pytest.mark.parametrize(
    ("body", "command", "output", "value"),
    [
        ('supply_v = 3.4\n[chips.c]\npart = "sc644"', "c ldo 1 3.3V", "LDO1", 3.3),
        ('supply_v = 3.3\n[chips.c]\npart = "sc620"', "c level 1 5mA", "LED1", 5),
        ('[chips.c]\npart = "sc662"\nled_vf = 6.4\nwired = [1]', "c level main 5mA", "BL1", 5),
    ],
)
def test_an_output_that_lacks_voltage_is_uncertain_and_keeps_its_set_value(
    opened, bench_file, body, command, output, value
):
    bench = opened(bench_file(f"[power]\n{body}"))
    assert bench["c"].status().uncertain == ()
    bench.run(command)
    bench["c"].expect(output, value)
    assert (bench["c"].status().uncertain, bench.outputs("c")[output]) == ((output,), value)


def test_shorted_leds_on_an_sc620_draw_the_sinks_current(sim):
    sim.run("sc620 level all 25mA; sim short sc620")
    status = sim["sc620"].status()
    assert status.input_ma == pytest.approx(200 + 4.5)
    assert status.dissipation_mw == pytest.approx(204.5 * 3.7)


def test_a_pump_runs_on_with_every_led_open(sim):
    sim.run("sc644 level main 10mA; sim open sc644 all")
    assert sim["sc644"].status().input_ma == pytest.approx(2.6 + 0.8)
