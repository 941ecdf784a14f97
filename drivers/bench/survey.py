"""Looking at what is there, for `detect`, `init` and `doctor`. No chip's register is written."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from msgspec.structs import replace

from ...profiles.bench import BenchConfig
from ..backends.pi.system import pi_model
from ..config.bench_file import LOCAL_FILE, load_bench
from ..errors import HardwareError
from ..events import Adapter, ChipFound, Event, Note, Problem
from ..system.clock import RealClock
from ..text.units import measured_ma
from .choose import choose_bench
from .controller import BenchController


@dataclass
class HardwareSurvey:
    """What one look at the hardware found."""

    config: BenchConfig
    events: list[Event] = field(default_factory=list[Event])
    opened: list[Adapter] = field(default_factory=list[Adapter])  # of those among the events
    meters: dict[str, str | HardwareError] = field(default_factory=dict[str, str | HardwareError])
    error: HardwareError | None = None
    doubt: HardwareError | None = None  # a likely fault, in spite of which the bench opens

    @property
    def chips(self) -> list[ChipFound]:
        return [event for event in self.events if isinstance(event, ChipFound)]


def survey(
    bench: str | Path | None, declared: Sequence[str], *, meters: bool = False
) -> HardwareSurvey:
    """Look at the named bench, else `bench.toml`, else any hardware, else the simulator."""
    guessing = bench is None and not LOCAL_FILE.exists()
    found = HardwareSurvey(load_bench("sim") if guessing else choose_bench(bench, declared))
    try:
        if guessing:
            found.config = load_bench(_guess(found), declared)
        elif found.config.backend == "ftdi":
            _list_adapters(found, found.config.device or "ftdi:///1")
        _look(found, meters=meters)
    except HardwareError as error:
        found.error = error
    return found


def _guess(found: HardwareSurvey) -> str:
    try:
        if _list_adapters(found, "ftdi:///1"):
            return "ftdi"
    except HardwareError as error:
        if not pi_model():
            raise
        found.events.append(
            Note(0.0, f"no FTDI adapter was looked for: {error.cause}", code="no-adapter")
        )
    if pi_model():
        return "pi"
    found.events.append(Note(0.0, "no FTDI adapter or Raspberry Pi was found", code="no-adapter"))
    return "sim"


def _list_adapters(found: HardwareSurvey, url: str) -> bool:
    """Add the FTDI adapters to a survey. Returns whether the built-in bench could take one."""
    from ..backends.ftdi.adapters import list_adapters

    listed = list_adapters(url)
    found.events += [Adapter(0.0, adapter.url, adapter.description) for adapter in listed]
    return any(adapter.by_default for adapter in listed)


def _look(found: HardwareSurvey, *, meters: bool) -> None:
    seen: list[Event] = []
    bench = BenchController(found.config, RealClock(), seen.append)
    try:
        bench.open()
        for name in bench.meters.declared if meters else ():
            found.meters[name] = _try_meter(bench, name)
    finally:
        backend = bench.context.backend
        opened = backend.opened()
        bench.close()
        listed = {event.device: event for event in found.events if isinstance(event, Adapter)}
        found.opened = [listed.get(device, Adapter(0.0, device, what)) for device, what in opened]
        found.events += [adapter for adapter in found.opened if adapter.device not in listed]
        found.events += [event for event in seen if isinstance(event, ChipFound | Note | Problem)]
    found.doubt = bench.doubt
    found.config = replace(found.config, device=backend.lasting_device)


def _try_meter(bench: BenchController, name: str) -> str | HardwareError:
    """The meter's title and one reading, which shows more than its identity does."""
    try:
        (meter := bench.meters[name]).open()
        steps = meter.read()
        while True:
            bench.context.clock.sleep_until(next(steps))
    except StopIteration as done:
        spec, ma = bench.meters[name].spec, done.value.ma
    except HardwareError as error:
        return error
    if ma is None:
        cause = f"{name}'s meter, {spec.title}, is in OVERLOAD"
        return HardwareError(cause, "Look for a short, and check its range or its shunt.")
    return f"{spec.title}, which reads {measured_ma(ma, spec.error_ma(ma))}"
