"""One suite of chip behaviour. What is asserted is the chip at the far end of the wire."""

import pytest

from standins.datasheets import PHONE_START_UP, RESET


@pytest.fixture(params=["sim", "FT232H", "FT2232H", "FT4232H", "pi-uart", "pi-gpio"])
def bench(request, all_chips):
    kind, need = request.param, request.getfixturevalue
    if kind == "sim":
        bench = need("opened")()
        bench.chip_outputs = bench.outputs
        return bench
    if kind == "pi-uart":
        pi, ports = need("pi"), [need("serial_port")() for _ in range(2)]
        rig = pi(all_chips(*(port.path for port in ports)), ports)
    elif kind == "pi-gpio":
        rig = need("pi")(all_chips("GPIO5", "GPIO6", "GPIO17", "GPIO27", "GPIO22"))
    else:
        rig = need("ftdi")(model=kind)
    bench = need("opened")(rig.path)
    bench.chip_outputs = rig.board.outputs
    return bench


def lit(bench, chip):
    outputs = bench.chip_outputs(chip)
    assert outputs == bench.outputs(chip), "the host's estimate differs from the chip"
    return {name: value for name, value in outputs.items() if value}


def test_the_phone_firmwares_start_up(bench):
    for write in PHONE_START_UP:
        bench["sc662"].write(*write)
    bench.run("wait idle")  # a stall on a busy computer is repaired, but is a problem
    assert lit(bench, "sc662") == {"BL1": 20, "BL2": 20, "BL3": 20, "BL4": 20, "BL5": 2.5}


def test_no_wire_disturbs_another(bench):
    bench.run("sc662 enable 1; sc644 ldo 3 2.2V; sc620 level 8 25mA; sc662 level main 3mA")
    bench.run("sc621a ldo 2 1.6V; sc644 banks 1; sc644 level sub 7mA; sc620 level 1 1mA; wait 15ms")
    assert lit(bench, "sc662") == {"BL1": 3}
    assert lit(bench, "sc644") == {"BL6": 7, "LDO3": 2.2}
    assert lit(bench, "sc621a") == {"LDO2": 1.6}
    assert lit(bench, "sc620") == {"LED1": 1, "LED8": 25}
    bench.off()
    assert [lit(bench, chip) for chip in ("sc662", "sc644", "sc620")] == [{}, {"LDO3": 2.2}, {}]


def test_fades_by_chip_and_by_host_reach_their_ends(bench):
    bench.run("sc644 banks 5; sc644 fade main 3mA rate 8ms; sc621a enable 2")
    bench.run("sc621a fade main 4mA rate 8ms; sc662 banks 7; sc662 fade sub 1mA rate 2ms")
    bench.run("sc620 fade 2 0.25mA rate 2ms; wait idle")
    assert [lit(bench, chip) for chip in ("sc644", "sc621a", "sc662", "sc620")] == [
        {"BL1": 3},
        {"BL2": 4},
        {"BL6": 1},
        {"LED2": 0.25},
    ]


def test_patterns_on_every_chip_at_once_come_to_rest(bench):
    bench.run("sc662 enable 1; sc662 breathe main 2mA 80% every 60ms times 2; sc644 enable 2")
    bench.run("sc644 pattern main 1mA 30ms 3mA 0ms times 2; sc620 fade 3 100% in 80ms")
    bench.run("sc621a blink main 50% 20ms every 50ms times 2; wait idle")
    assert [lit(bench, chip) for chip in ("sc662", "sc644", "sc620", "sc621a")] == [
        {"BL1": 2},
        {"BL2": 1},
        {"LED3": 25},
        {},
    ]
    assert [end.cycles for end in bench.of("pattern-end")] == [2, 2, 2]


def test_spotlight_and_flash_light_and_end(bench):
    bench.run("sc621a spot 150mA continuous")
    assert lit(bench, "sc621a") == {"FL": 150}
    assert bench.writes("sc621a flash 400mA 20ms; wait idle") == [(2, 0x10), (2, 0x17), (2, 0x10)]
    assert lit(bench, "sc621a") == {}
    assert bench["sc621a"].read(2) == 0x10


@pytest.mark.parametrize("chip", ["sc644", "sc621a"])
def test_reset_gives_the_power_on_state(bench, chip):
    bench.run(f"{chip} ldo 1 2.8V; {chip} level main 5mA; {chip} reset")
    assert lit(bench, chip) == {} and bench[chip].registers() == RESET[chip]
    bench.run(f"{chip} ldo 2 1.5V")
    assert lit(bench, chip) == {"LDO2": 1.5}
