"""`measure` on the simulator, and the band that it is held against."""

import pytest

from ledbench.drivers import UsageError
from ledbench.drivers.config.bench_file import load_bench


def metered(part, meter="", keys=""):
    return f'[chips.c]\npart = "{part}"\n{keys}\n[chips.c.meter]\nkind = "ina226"\n{meter}'


@pytest.mark.parametrize(
    ("chip", "command", "expected", "percent"),
    [
        ("sc662", "level main 12mA", 72, 8),
        ("sc644", "level main 12mA", 72, 8),
        ("sc621a", "level main 12mA", 48, 8),
        ("sc621a", "flash 400mA 200ms", 400, 15),
        ("sc620", "level all 15mA", 120, 7),
    ],
)
def test_the_simulator_needs_no_set_up_and_gives_the_datasheets_band(
    sim, chip, command, expected, percent
):
    sim.run(f"{chip} {command}")
    reading = sim[chip].measure()
    band = (expected * (1 - percent / 100), expected, expected * (1 + percent / 100))
    assert (reading.least_ma, reading.expected_ma, reading.most_ma) == pytest.approx(band)
    assert 0 < abs(reading.ma - expected) < reading.error_ma
    assert reading.simulated and not reading.outside


def test_the_meter_follows_the_chip_and_the_band_follows_the_host(sim):
    sim.run("sim nack sc662; sc662 level main 10mA")
    reading = sim["sc662"].measure()
    assert (round(reading.ma), reading.expected_ma, reading.outside) == (0, 60, True)


def test_at_the_supply_it_sees_the_pump_and_takes_the_voltage_that_it_measures(opened, bench_file):
    bench = opened(bench_file(metered("sc662", 'measures = "supply"')))
    bench.run("c level main 25mA")
    assert bench["c"].measure().ma == pytest.approx(150 + 1.5, rel=0.01)
    bench.run("sim vin 3V")
    reading = bench["c"].measure()
    assert (reading.ma, reading.volts) == (pytest.approx(225 + 2, rel=0.01), 3)
    assert reading.expected_ma == 227 and not reading.outside


def test_a_reading_in_mid_fade_or_of_an_unknown_chip_is_not_judged(opened, bench_file):
    bench = opened(bench_file(metered("sc662", keys='on_open = "keep"')))
    assert (reading := bench["c"].measure()).expected_ma is None and not reading.outside
    bench.run("c reset; sim gain c 50%; c fade main 25mA")
    assert (reading := bench["c"].measure()).changing and not reading.outside


def test_a_reading_that_a_write_falls_into_is_taken_again(opened, bench_file):
    bench = opened(bench_file(metered("sc621a").replace("ina226", "scpi")))
    bench.run("c flash 400mA 100ms")
    reading = bench["c"].measure()
    assert (round(reading.ma), reading.expected_ma, reading.changing) == (0, 0, False)


def test_an_overload_is_said_in_words(ledbench, bench_file):
    path = bench_file(metered("sc662", "shunt_ohms = 10"))
    script = ["--bench", path, "-c", "c level main 20mA; c measure"]
    assert "SIMULATED: the meter in the LEDs is in OVERLOAD" in ledbench("run", *script).out
    (event,) = ledbench("run", "--json", *script).of("measure")
    assert (event["ma"], event["overload"], event["expected_ma"]) == (None, True, 120)


def test_expect_still_compares_what_was_set(opened, bench_file):
    opened(bench_file(metered("sc662"))).run("c level main 5mA; c measure; c expect BL1 5mA")


def test_a_chip_may_be_called_measure(opened, bench_file):
    bench = opened(bench_file('[chips.measure]\npart = "sc662"'))
    assert len(bench.during("measure level main 1mA; measure measure", "measure")) == 1


def test_a_real_chip_with_no_meter_is_bad_usage(ledbench):
    result = ledbench("run", "--bench", "ftdi", "--chip", "sc662@AD3", "-c", "sc662 measure")
    assert result.status == 2 and "[chips.sc662.meter]" in result.err


@pytest.mark.parametrize(
    ("meter", "words"),
    [
        ('kind = "ina260"', ":7: unknown kind of meter"),
        ('kind = "ina226"', "has no shunt_ohms"),
        ('kind = "ina226"\nshunt_ohms = 0', ":8: chips.c.meter.shunt_ohms"),
        ('kind = "ina226"\nshunt_ohms = 0.1\naddress = 40', ":9: an INA226 cannot be at"),
        ('kind = "ina226"\nshunt_ohms = 0.1\naddress = 0x37', "Use 0x40 to 0x4F"),
        ('kind = "ina226"\nshunt_ohm = 0.1', "Did you mean shunt_ohms"),
        ('kind = "ina226"\nshunt_ohms = 0.1\nmeasures = "led"', "Did you mean leds"),
        ('kind = "scpi"', "has no resource"),
        ('kind = "scpi"\nresource = "192.0.2.7"', "is not a VISA resource"),
        ('kind = "scpi"\nshunt_ohms = 0.1', "scpi has no shunt_ohms"),
        (
            'kind = "ina226"\nshunt_ohms = 1\n[chips.d]\npart = "sc620"\n'
            'meter = { kind = "ina219", shunt_ohms = 1 }',
            "I2C address 0x40 is used twice",
        ),
    ],
)
def test_a_bad_meter_in_a_bench_file_is_named(bench_file, meter, words):
    path = bench_file(f'[chips.c]\npart = "sc662"\nspif = "AD3"\n[chips.c.meter]\n{meter}', "ftdi")
    with pytest.raises(UsageError, match=words):
        load_bench(path)
