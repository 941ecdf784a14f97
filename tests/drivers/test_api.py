import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import ledbench.drivers
from ledbench.drivers import Chip, ExpectFailed, UsageError, Write, open_bench
from ledbench.drivers.commands.verbs import CHIP_VERBS
from standins.terminal import eventually


def test_every_command_is_a_method_and_the_manual_names_the_whole_interface():
    manual = (Path(__file__).parents[2] / "docs/python.md").read_text(encoding="utf-8")
    for verb in CHIP_VERBS:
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
    by_method.wait_idle()
    by_text.run(f"{text}; wait idle")
    assert by_method.events == by_text.events != []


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
        eventually(lambda: bench._session.bench.drivers["sc621a"].flash.rest.until)
        assert bench["sc621a"].registers()[2] == 0x10
        release.set()
        firing.join()


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
def test_sigterm_ends_the_spotlight_before_it_ends_python():
    script = """
import time
from ledbench.drivers import open_bench
with open_bench("sim", record="r.jsonl") as bench:
    bench["sc621a"].spot(100, continuous=True)
    print(flush=True)
    time.sleep(60)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.terminate()
    assert process.returncode == -signal.SIGTERM
    assert '"value":16' in Path("r.jsonl").read_text().splitlines()[-1]
