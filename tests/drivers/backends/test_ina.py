"""The INA monitors, through the real pyftdi and smbus2."""

import pytest

from ledbench.drivers import HardwareError
from ledbench.drivers.bench.session import Session
from ledbench.drivers.config.bench_file import load_bench
from standins.meters import INAS

OFFSET_MA = {"ina219": 1, "ina226": 0.1, "ina228": 0.03}


@pytest.mark.parametrize("kind", INAS)
def test_each_reading_is_of_the_last_write_and_only_the_declared_address_is_touched(
    opened, monitored, kind
):
    rig = monitored(kind)
    chip = opened(rig.path)["c"]
    for level in (25, 1, 12):
        chip.level("main", level)
        reading = chip.measure()
        assert reading.ma == pytest.approx(4 * level, abs=OFFSET_MA[kind])
        assert reading.volts == pytest.approx(3.3, abs=0.004)
        assert not (reading.outside or reading.simulated)
    assert rig.board.addressed == {0x37, 0x44, 0x70}


@pytest.mark.parametrize("kind", INAS)
def test_a_reversed_current_is_negative_and_an_overload_is_no_number(opened, monitored, kind):
    rig = monitored(kind, ohms=10)
    bench = opened(rig.path)
    bench["c"].level("main", 25)
    reading = bench["c"].measure()
    assert (reading.ma, reading.overload, reading.outside) == (None, True, False)
    rig.monitor.current_ma = lambda _: -2.0
    assert bench["c"].measure().ma == pytest.approx(-2, abs=0.01)


def test_an_ina228_that_was_left_in_its_narrow_range_is_put_back(opened, monitored):
    rig = monitored("ina228")
    rig.monitor.registers[0] = 0x10
    chip = opened(rig.path)["c"]
    chip.level("main", 10)
    assert chip.measure().ma == pytest.approx(40, abs=0.03)


@pytest.mark.parametrize(
    ("declared", "fitted"), [(a, b) for a in INAS for b in INAS if a != b], ids=str
)
def test_another_kind_of_monitor_is_never_read_as_the_declared_one(
    opened, monitored, declared, fitted
):
    rig = monitored(declared)
    rig.board.devices[0x44] = INAS[fitted](rig.lead)
    with pytest.warns(UserWarning, match=f"is not an {declared.upper()}"):
        chip = opened(rig.path)["c"]
    with pytest.raises(HardwareError, match=r"0x44 .* is not an"):
        chip.measure()


def test_a_missing_monitor_fails_only_what_needs_it_and_may_come_later(opened, monitored):
    rig = monitored()
    del rig.board.devices[0x44]
    with pytest.warns(UserWarning, match="INA226 does not answer at 0x44"):
        chip = opened(rig.path)["c"]
    chip.level("main", 5)
    with pytest.raises(HardwareError, match="0x44") as caught:
        chip.measure()
    assert caught.value.status == 3
    rig.board.devices[0x44] = rig.monitor
    assert chip.measure().ma == pytest.approx(20, abs=0.1)


def test_a_conversion_that_never_ends_does_not_pass_off_the_old_result(opened, monitored):
    rig = monitored()
    chip = opened(rig.path)["c"]
    chip.measure()
    rig.monitor.stuck = True
    with pytest.raises(HardwareError, match="does not finish a reading"):
        chip.measure()


def test_a_followed_monitor_is_left_alone_during_a_flash(monitored):
    rig = monitored()
    asked, start = [], rig.monitor.start
    rig.monitor.start = lambda t: asked.append(t) or start(t)
    session = Session(load_bench(rig.path))
    try:
        session.open()
        session.follow_meters()
        script = session.parser.script("wait 100ms; c flash 300mA 400ms; wait 900ms")
        session.submit(script).result().value()
    finally:
        session.close()
    lit, dark = (t for t, (register, _) in rig.lead.timed_writes if register == 2)
    assert min(asked) < lit and max(asked) > dark
    assert not [t for t in asked if lit < t < dark]


def test_another_makers_ina226_is_named_and_used_with_a_warning(opened, monitored):
    rig = monitored()
    rig.monitor.registers |= {0xFE: 0x190F, 0xFF: 0}
    with pytest.warns(UserWarning, match="Silergy"):
        chip = opened(rig.path)["c"]
    chip.level("main", 10)
    assert chip.measure().ma == pytest.approx(40, abs=0.2)
