import pytest

from ledbench.drivers import HardwareError


def lit(sim, chip):
    return any(sim.outputs(chip).values())


def light(sim, chip):
    sim[chip].level("1" if chip == "sc620" else "main", 10)


@pytest.mark.parametrize(
    ("chip", "off_c", "on_c"),
    [("sc620", 155, 155), ("sc621a", 160, 160), ("sc644", 165, 135), ("sc662", 165, 145)],
)
def test_thermal_shutdown_keeps_registers_and_has_the_chips_hysteresis(sim, chip, off_c, on_c):
    light(sim, chip)
    states = []
    for degrees in (off_c - 1, off_c + 1, on_c + 1, on_c - 1):
        sim.run(f"sim heat {chip} {degrees}C")
        states.append(lit(sim, chip))
    assert states == [True, False, False, True]


@pytest.mark.parametrize(
    ("chip", "off_v", "on_v"),
    [("sc620", 2.0, 2.0), ("sc621a", 2.4, 2.7), ("sc644", 1.9, 2.7), ("sc662", 2.225, 2.3)],
)
def test_under_voltage_lockout(sim, chip, off_v, on_v):
    light(sim, chip)
    states = []
    for vin in (off_v + 0.01, off_v - 0.01, on_v - 0.01, on_v + 0.01):
        sim.run(f"sim vin {vin:.3f}V")
        states.append(lit(sim, chip))
    assert states == [True, False, False, True]


def test_an_open_led_floats_and_all_of_them_raise_the_output(sim):
    sim.run(
        "sc662 level main 10mA; sim open sc662 BL2; sc662 expect BL2 off; sc662 expect BL1 10mA"
    )
    assert sim["sc662"].status().faults == ("BL2 open: float detection",)
    sim.run("sc662 enable 2")
    assert "over-voltage protection at 5.7 V" in sim["sc662"].status().faults[0]


def test_the_sc620_has_no_float_detection(sim):
    sim.run("sc620 level 1 1mA; sim open sc620 LED1")
    assert sim["sc620"].status().faults == ("LED1 open",)


@pytest.mark.parametrize(("chip", "limit_ma"), [("sc662", 125), ("sc644", 300), ("sc621a", 300)])
def test_a_short_draws_the_current_limit(sim, chip, limit_ma):
    sim.run(f"{chip} level main 10mA; sim short {chip}")
    assert not lit(sim, chip)
    assert limit_ma < sim[chip].status().input_ma < limit_ma + 5


def test_a_stalled_train_parts_the_chip_from_the_host_until_resend(sim):
    sim.run("sc662 banks 1; sc662 level sub 10mA; sim stall sc662 3; sc662 write 5 3; wait 20ms")
    assert sim["sc662"].registers()[2] == 0x12 and sim.outputs("sc662")["BL4"] == 0.1
    assert "02h ← 02h" in sim.of("problem")[0].message
    sim.run("sc662 resend; sc662 enable 3; sc662 expect BL3 10mA")


def test_a_stall_in_the_data_puts_a_higher_voltage_on_an_ldo(sim):
    sim.run("sim stall sc644 8; sc644 ldo 1 1.8V; wait 20ms; sc644 expect LDO1 3.3V")


def test_a_chip_that_stops_answering_is_unknown_until_it_is_back(sim):
    sim.run("sc620 level 1 5mA; sim nack sc620")
    with pytest.raises(HardwareError, match=r"does not answer at 0x70 \(E0h/E1h\)"):
        sim["sc620"].level(1, 1)
    assert set(sim["sc620"].registers().values()) == {None}
    sim.run("sim clear")
    assert sim["sc620"].registers()[0] == 1


def test_a_flash_that_cannot_be_ended_over_i2c_is_ended_by_en(opened, bench_file):
    bench = opened(bench_file('[chips.c]\npart = "sc621a"\nen = "AD5"'))
    with pytest.raises(HardwareError):
        bench.run("c flash 400mA 100ms; sim nack c; wait 200ms")
    assert bench.outputs("c")["FL"] == 0 and bench.now() < 0.2


def test_after_an_unplug_the_flash_is_not_repeated_and_resend_restores(sim):
    sim.run("sc662 level main 5mA; sc621a spot 100mA continuous; sim unplug")
    with pytest.raises(HardwareError, match="unplugged"):
        sim["sc662"].level("main", 1)
    assert sim.writes("sim clear") == [(2, 0x10)]
    assert set(sim["sc662"].registers().values()) == {None}
    sim.run("sc662 resend; sc621a resend; sc621a expect FL off")
    assert sim["sc662"].registers()[1] == 0x0D


@pytest.mark.parametrize(("chip", "output"), [("sc621a", "BL1"), ("sc662", "BL1")])
def test_a_chip_that_was_shut_down_works_after_the_adapter_comes_back(sim, chip, output):
    sim.run(f"{chip} shutdown; sim unplug; sim clear; {chip} write 1 1; {chip} write 0 1")
    assert sim.outputs(chip)[output] > 0


def test_off_darkens_the_others_though_one_chip_fails(sim):
    for chip in sim.chips:
        light(sim, chip)
    with pytest.raises(HardwareError, match="sc621a does not answer"):
        sim.run("sim nack sc621a; off")
    assert [chip for chip in sim.chips if lit(sim, chip)] == ["sc621a"]


def test_a_bank_layout_sent_to_the_wrong_part_puts_3v3_on_a_rail(sim):
    sim.run("sim part sc662; sc662 banks 1; sc662 level main 5mA")
    status = sim["sc662"].status()
    assert (status.outputs["LDO1"], status.outputs["BL1"]) == (3.3, 5)
    assert status.faults == ("really an SC644",)
    sim.run("sim clear")
    assert "LDO1" not in sim.outputs("sc662")


def test_the_wrong_part_ignores_the_declared_parts_fade_and_has_no_rails(sim):
    sim.run("sim part sc644 sc662; sc644 ldo 2 1.8V; sc644 fade main 20mA rate 32ms")
    assert (sim.outputs("sc644")["BL1"], sim.outputs("sc644")["LDO2"]) == (20, 0)


def test_a_part_that_is_fitted_in_shutdown_wakes_with_the_next_write(sim):
    sim.run("sc662 shutdown; sim part sc662; sc662 level main 5mA; sc662 expect BL1 5mA")
    assert sim["sc662"].status().faults == ("really an SC644",)


def test_a_gain_error_scales_every_current_or_one(sim):
    sim.run("sc662 level main 10mA; sim gain sc662 15%; sim gain sc662 -20% BL2")
    assert list(sim.outputs("sc662").values()) == [11.5, 8, 11.5, 11.5, 11.5, 11.5]


def test_a_record_of_a_wrong_part_exports_as_it_ran(ledbench, cli):
    script = "sim part sc662; sim gain sc662 -10% BL1; sc662 banks 1; sc662 level main 5mA"
    assert ledbench("run", "-c", script, "--record", "r.jsonl", "--allow=sim").status == 0
    trace = cli("export", "r.jsonl", "--as", "trace").out
    assert ",sc662,LDO1,3.3" in trace and ",sc662,BL1,4.5" in trace
    assert "LDO1" in cli("export", "r.jsonl", "--as", "svg").out
    again = cli("export", "r.jsonl", "--as", "script").out + "sc662 expect BL1 4.5mA"
    assert "sim part sc662\n" in again
    assert ledbench("run", "-", "--allow=sim", stdin=again.encode()).status == 0
