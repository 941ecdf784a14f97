"""One set of tests for a bench in this process and for one that is attached to."""

from contextlib import ExitStack
from pathlib import Path

import pytest

from ledbench.drivers import ExpectFailed, HardwareError, Refused, UsageError, Write, open_bench
from standins.served import Served

BENCH = """
[chips.lcd]
part = "sc644"
max_ma = 20
max_volts = { LDO1 = 2.8 }
labels = { LDO2 = "io", LDO3 = "io" }
[chips.energy]
part = "sc621a"
"""


@pytest.fixture(params=["local", "attached"])
def bench(request, bench_file):
    path, attach = bench_file(BENCH), request.param == "attached"
    with ExitStack() as stack:
        if attach:
            stack.enter_context(Served(path))
        manager = open_bench(path, time="real", attach=attach)
        bench = manager.__enter__()
        stack.callback(manager.__exit__, KeyError, KeyError(), None)  # which waits for nothing
        bench.events = []
        bench.subscribe(bench.events.append)
        yield bench


def writes(bench):
    return [(event.register, event.value) for event in bench.events if isinstance(event, Write)]


def test_a_call_returns_after_its_events_and_with_its_state(bench):
    bench["lcd"].level("main", 20)
    assert writes(bench) == [(1, 0x1C), (0, 0x3F)]
    assert bench["lcd"].status().outputs["BL1"] == 20 and bench["lcd"].registers()[1] == 0x1C


def test_results_come_back(bench):
    bench["energy"].level("main", 5)
    assert bench["energy"].read(0) == bench["energy"].registers()[0] != 0
    assert bench["energy"].measure().ma == pytest.approx(20, rel=0.1)
    assert bench.energy().chip is None and bench["energy"].energy().chip == "energy"


def test_a_chip_that_is_named_energy_is_not_reset_with_the_count(bench):
    bench["energy"].level("main", 5)
    bench.reset_energy()
    assert bench["energy"].status().outputs["BL1"] == 5


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("lcd level main 21mA", UsageError),
        ("lcd ldo 1 3.3V", UsageError),
        ("lcd write 1 0x1F", Refused),
        ("lcd expect BL1 5mA", ExpectFailed),
        ("lcd load missing.toml", UsageError),
        ("sim unplug; lcd off", HardwareError),
    ],
)
def test_the_guards_and_the_errors_are_the_same(bench, text, error):
    with pytest.raises(error):
        bench.run(text)
    assert not writes(bench)


def test_blocks_played_scripts_and_shared_labels_run_once_each(bench):
    Path("wink.txt").write_text("lcd ldo io 1.8V\nrepeat 2; lcd enable all; end")
    bench.run("repeat 3; play wink.txt; end")
    given = [(e.text, e.where) for e in bench.events if e.kind == "command"]
    assert given.count(("lcd ldo io 1.8V", "wink.txt:1")) == 3
    assert given.count(("lcd enable all", "wink.txt:2")) == 6
    assert len(writes(bench)) == 3 * (2 + 2) and bench["lcd"].status().outputs["LDO3"] == 1.8


def test_a_state_is_saved_compared_and_loaded(bench):
    lcd = bench["lcd"]
    lcd.level("main", 5)
    lcd.save("day.toml")
    with pytest.raises(UsageError, match="exists"):
        lcd.save("day.toml")
    lcd.level("main", 1)
    assert [each.register for each in lcd.diff("day.toml")] == [1]
    lcd.load("day.toml")
    assert lcd.status().outputs["BL1"] == 5


def test_a_wait_ends_with_the_fade_and_is_refused_for_what_has_no_end(bench):
    bench["lcd"].fade("main", 3, ms=60)
    bench.wait_idle()
    assert bench["lcd"].status().outputs["BL1"] == 3
    bench["lcd"].breathe("main", "5%", "50%", 1000)
    with pytest.raises(Refused, match="would never end"):
        bench.wait_idle()


def test_a_failed_test_fails_the_wait_once(bench):
    bench.run("sim open lcd BL2; lcd fadetest main 1mA 2mA in 20ms times 1")
    with pytest.raises(ExpectFailed, match="fadetest main failed"):
        bench.wait_idle()
    bench.wait_idle()


def test_a_second_flash_waits_for_the_rest(bench):
    bench.run("energy flash 300mA 20ms; energy flash 300mA 20ms; wait idle")
    first, second = (event.t for event in bench.events if event.kind == "flash" and event.ma)
    assert second - first >= 5 * 0.020
