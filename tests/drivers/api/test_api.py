import re
import sys
import threading
import warnings
from fractions import Fraction
from math import inf, nan
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

import ledbench.drivers
from ledbench.drivers import Chip, ExpectFailed, Refused, UsageError, Write, open_bench
from ledbench.drivers.commands.verbs import CHIP_VERBS
from standins.terminal import eventually


def effects(bench):
    return [event for event in bench.events if event.kind != "command"]


def without_requests(bench):
    return [replace(e, request=0) if e.kind == "command" else e for e in bench.events]


def assert_its_commands_could_be_typed(bench, fresh):
    fresh.run("\n".join(event.text for event in bench.events if event.kind == "command"))
    assert without_requests(fresh) == without_requests(bench)


def test_every_command_is_a_method_and_the_manual_names_the_whole_interface():
    manual = (Path(__file__).parents[3] / "docs/python.md").read_text(encoding="utf-8")
    for verb in CHIP_VERBS.values():
        assert callable(getattr(Chip, verb.name)) and f"`{verb.name}(" in manual
    assert all(f"`{name}" in manual for name in ledbench.drivers.__all__)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda b: b["sc662"].enable([1, 3]), "sc662 enable 1,3"),
        (lambda b: b["sc662"].enable([]), "sc662 enable none"),
        (lambda b: b["sc662"].pump(1000), "sc662 pump 1MHz"),
        (lambda b: b["sc662"].fade("main", 0.05, rate_ms=2), "sc662 fade main 50uA rate 2ms"),
        (
            lambda b: b["sc662"].fadetest("main", 1, 2, 4, 1),
            "sc662 fadetest main 1mA 2mA rate 4ms times 1",
        ),
        (lambda b: b["sc620"].gain(31.25), "sc620 gain 31.25uA"),
        (lambda b: b["sc644"].ldo(2, None), "sc644 ldo 2 off"),
        (
            lambda b: b["sc621a"].flashtest(300, 10, 2, 100),
            "sc621a flashtest 300mA 10ms times 2 rest 100ms",
        ),
        (lambda b: b["sc621a"].spot(100, continuous=True), "sc621a spot 100mA continuous"),
        (lambda b: b["sc621a"].write(3, 0x70, force=True), "sc621a write 3 70h force"),
    ],
)
def test_a_method_does_what_its_command_does(opened, call, text):
    by_method, by_text = opened(), opened()
    call(by_method)
    by_method.run("wait idle")
    by_text.run(f"{text}; wait idle")
    assert effects(by_method) == effects(by_text) != []
    assert_its_commands_could_be_typed(by_method, opened())


def test_errors_are_the_commands_own(sim):
    with pytest.raises(UsageError, match="0 to 25 mA"):
        sim["sc662"].level("main", 30)
    with pytest.raises(UsageError, match="not a number"):
        sim["sc662"].level("main", "12mA")
    with pytest.raises(UsageError, match="unknown bank"):
        sim["sc662"].level("main 1mA; sc621a spot 50mA #", 1)
    with pytest.raises(ExpectFailed, match="expected BL1 12 mA, but it is off"):
        sim["sc662"].expect("BL1", 12)


def test_an_exception_in_the_block_ends_the_spotlight():
    events = []
    with pytest.raises(ZeroDivisionError), open_bench("sim") as bench:
        bench.subscribe(events.append)
        bench["sc621a"].spot(100, continuous=True)
        raise ZeroDivisionError
    assert [e.value for e in events if isinstance(e, Write)] == [0x04, 0x10]


def test_a_subscriber_that_hangs_cannot_keep_a_flash_on():
    release = threading.Event()
    with open_bench("sim", time="real") as bench:
        bench.subscribe(lambda _: release.wait())
        firing = threading.Thread(target=bench["sc621a"].flash, args=(400, 20))
        firing.start()
        eventually(lambda: bench._link._bench.drivers["sc621a"].flash.rest.until)
        assert bench["sc621a"].registers()[2] == 0x10
        release.set()
        firing.join()


def test_a_bench_is_a_collection_of_names(sim):
    bench = sim.bench
    assert list(bench) == ["sc662", "sc621a", "sc644", "sc620"] == list(bench.chips)
    assert len(bench) == 4 and "SC662" in bench and "lcd" not in bench and 0 not in bench
    with pytest.raises(UsageError, match="no chip '0'"):
        bench[0]


@pytest.mark.parametrize(
    ("chip", "method", "arguments", "text"),
    [
        ("sc662", "level", ("main", np.float32(2.5)), "level main 2.5mA"),
        ("sc662", "level", ("main", np.array(3)), "level main 3mA"),
        ("sc662", "level", ("main", Fraction(5, 2)), "level main 2.5mA"),
        ("sc662", "level", ("main", False), "level main off"),
        ("sc662", "fade", ("main", np.uint8(5), np.float16(2)), "fade main 5mA rate 2ms"),
        ("sc662", "enable", (np.int64(3),), "enable 3"),
        ("sc662", "enable", (np.arange(1.0, 4.0),), "enable 1-3"),
        ("sc662", "enable", (np.array([], int),), "enable none"),
        ("sc662", "enable", (["1-2", "BL4", 6],), "enable 1,2,4,6"),
        ("sc662", "enable", ("1 - 4, 6",), "enable 1-4,6"),
        ("sc662", "enable", ("ALL",), "enable all"),
        ("sc662", "banks", (np.float64(2),), "banks 2"),
        ("sc662", "banks", ("2",), "banks 2"),
        ("sc662", "write", ("0x01", "1Fh"), "write 1 31"),
        ("sc662", "write", (np.uint8(1), np.int8(31)), "write 1 31"),
        ("sc662", "fadetest", ("main", 1, 2, 2, "1"), "fadetest main 1mA 2mA rate 2ms times 1"),
        ("sc644", "ldo", (np.int32(1), np.float32(2.8)), "ldo 1 2.8V"),
        ("sc644", "ldo", ("LDO1", np.longdouble("2.8")), "ldo 1 2.8V"),
        ("sc644", "ldo", (1, 0.1 * 28), "ldo 1 2.8V"),
        ("sc644", "ldo", (1, False), "ldo 1 off"),
        ("sc620", "level", (np.int16(3), 1), "level 3 1mA"),
        ("sc621a", "flash", (np.int64(400), np.float32(0.1) * 100), "flash 400mA 10ms"),
        ("sc621a", "spot", (np.False_,), "spot off"),
        ("sc621a", "spot", (None,), "spot off"),
    ],
)
def test_every_kind_of_number_and_the_released_strings_work(opened, chip, method, arguments, text):
    by_method, by_text = opened(), opened()
    getattr(by_method[chip], method)(*arguments)
    by_text.run(f"{chip} {text}")
    assert effects(by_method) == effects(by_text) != []
    assert_its_commands_could_be_typed(by_method, opened())


@pytest.mark.parametrize("bad", [True, np.True_, nan, -inf, 10**400, "1", 1j, np.ones(2), [1]])
@pytest.mark.parametrize(
    "call",
    [
        lambda b, bad: b["sc662"].level("main", bad),
        lambda b, bad: b["sc662"].fade("main", 1, bad),
        lambda b, bad: b["sc644"].ldo(1, bad),
        lambda b, bad: b["sc621a"].spot(bad),
        lambda b, bad: b["sc621a"].flash(400, bad),
        lambda b, bad: b["sc620"].gain(bad),
        lambda b, bad: b.wait(bad),
    ],
)
def test_what_is_not_an_amount_is_a_usage_error_and_sends_nothing(sim, call, bad):
    with pytest.raises(UsageError, match="is not a number"):
        call(sim, bad)
    assert not sim.events


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda b: b["sc662"].enable(True), "not an output"),
        (lambda b: b["sc662"].enable([1.5]), "not an output"),
        (lambda b: b["sc662"].banks(True), "cannot be the layout code"),
        (lambda b: b["sc662"].write(1, nan), "cannot be the value"),
        (lambda b: b["sc662"].write(9, 0, force="no"), "not True or False"),
        (lambda b: b["sc662"].level("main", None), "not a number"),
        (lambda b: b["sc662"].flash(400, 1), "SC662 has no command 'flash'"),
        (lambda b: b["sc662"].read(0), "write-only"),
        (lambda b: b["sc620"].banks(1), "SC620 has no command 'banks'"),
    ],
)
def test_other_bad_arguments_are_usage_errors(sim, call, words):
    with pytest.raises(UsageError, match=words):
        call(sim)
    assert not sim.events


def fail_an_assertion(_event):
    raise AssertionError("too bright")


@pytest.mark.parametrize(
    ("subscriber", "raised"),
    [
        (fail_an_assertion, AssertionError),
        (lambda _: pytest.fail("too bright"), pytest.fail.Exception),
        (lambda _: sys.exit("too bright"), SystemExit),
    ],
)
def test_a_subscribers_verdict_comes_out_of_the_call_and_the_others_go_on(subscriber, raised):
    events = []
    with open_bench("sim") as bench:
        unsubscribe = bench.subscribe(subscriber)
        bench.subscribe(events.append)
        with pytest.raises(raised, match="too bright"):
            bench["sc662"].level("main", 1)
        unsubscribe()
        bench["sc662"].level("main", 2)
    assert [e.register for e in events if isinstance(e, Write)] == [1, 0, 1]


def test_a_verdict_between_calls_comes_out_of_the_next_one():
    heard = threading.Event()
    with open_bench("sim", time="real") as bench:
        bench.subscribe(lambda event: event.kind != "pin" or event.high or fail_an_assertion(event))
        bench.subscribe(lambda event: event.kind != "pin" or event.high or heard.set())
        with pytest.raises(AssertionError, match="too bright"):
            bench["sc621a"].flash(400, 200)
            assert heard.wait(30), "it never ended"
            bench.status()


def test_a_verdict_is_not_lost_behind_a_refusal_or_at_the_ending():
    with pytest.raises(AssertionError, match="too bright"), open_bench("sim") as bench:
        bench["sc621a"].spot(50, continuous=True)
        bench.subscribe(fail_an_assertion)
    with pytest.raises(AssertionError, match="too bright"), open_bench("sim") as bench:
        bench.subscribe(fail_an_assertion)
        with pytest.raises(Refused):
            bench["sc662"].write(9, 0)


def test_any_other_error_of_a_subscriber_is_only_logged(sim, caplog):
    sim.subscribe(lambda _: 1 / 0)
    sim["sc662"].enable(1)
    assert "ZeroDivisionError" in caplog.text


def test_falling_back_to_the_simulator_names_the_bench_file_of_a_parent(bench_file, monkeypatch):
    path = bench_file('[chips.lcd]\npart = "sc662"').rename("bench.toml").resolve()
    Path("tests/hardware").mkdir(parents=True)
    monkeypatch.chdir("tests/hardware")
    with pytest.warns(UserWarning, match=re.escape(str(path))) as caught, open_bench() as bench:
        assert "sc662" in bench
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        with open_bench("sim"):
            monkeypatch.chdir(path.parent)
        with open_bench() as bench:
            assert list(bench) == ["lcd"]
