"""Looking at what is there, for `detect`, `init` and `doctor`. No register is written."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from msgspec.structs import replace

from ...profiles.bench import BenchConfig
from ...profiles.benchfile import LOCAL_FILE, load_bench
from ...profiles.errors import HardwareError
from ..backends.pi.system import pi_model
from ..clock import RealClock
from ..events import Adapter, Chip, Event, Note, Problem
from .bench import Bench


@dataclass
class Survey:
    config: BenchConfig
    events: list[Event] = field(default_factory=list[Event])
    error: HardwareError | None = None

    @property
    def chips(self) -> list[Chip]:
        return [event for event in self.events if isinstance(event, Chip)]


def survey(bench: str | Path | None, declared: Sequence[str]) -> Survey:
    """The named bench, else `bench.toml`, else whatever hardware there is, else the simulator."""
    guessing = bench is None and not LOCAL_FILE.exists()
    found = Survey(load_bench("sim") if guessing else load_bench(bench, declared))
    try:
        adapters = _adapters() if guessing or found.config.backend == "ftdi" else []
        found.events += adapters
        if guessing:
            kind = "ftdi" if adapters else "pi" if pi_model() else "sim"
            found.config = load_bench(kind, declared)
            if kind == "sim":
                found.events.append(Note(0.0, "no FTDI adapter or Raspberry Pi was found"))
        if (
            found.config.backend == "ftdi"
            and len(adapters) == 1
            and found.config.device == "ftdi:///1"
        ):
            found.config = replace(found.config, device=adapters[0].device)
        _look(found)
    except HardwareError as error:
        found.error = error
    return found


def _adapters() -> list[Adapter]:
    from ..backends.ftdi.adapters import list_adapters

    return [Adapter(0.0, *adapter) for adapter in list_adapters()]


def _look(found: Survey) -> None:
    def keep(event: Event) -> None:
        if isinstance(event, Chip | Note | Problem):
            found.events.append(event)

    bench = Bench(found.config, RealClock(), keep)
    if found.config.backend != "ftdi":
        kind = "SIMULATED" if found.config.backend == "sim" else "Linux I2C, serial and GPIO"
        found.events.append(Adapter(0.0, bench.rig.backend.title, kind))
    try:
        bench.open()
    finally:
        bench.close()
