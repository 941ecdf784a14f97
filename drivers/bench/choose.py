"""The bench that the user has named, fitted to this computer."""

from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from ...profiles.bench import BenchConfig
from ..backends.pi.system import pi_model
from ..config.bench_file import load_bench
from ..errors import HardwareError


def choose_bench(bench: str | Path | None, declared: Sequence[str] = ()) -> BenchConfig:
    """Load a bench. Off a Pi, `pi` probes no I2C bus: bus 1 may be a monitor's or the memory's."""
    config = load_bench(bench, declared)
    built_in_pi = isinstance(bench, str) and bench.lower() == "pi"
    if not built_in_pi or pi_model() or any(s.profile.i2c for s in config.setups().values()):
        return config
    if not config.chips:
        raise HardwareError(
            "this computer is not a Raspberry Pi, so no I2C bus is probed unasked",
            "Declare a chip with --chip, or name the bus as `device` in a bench file.",
        )
    return replace(config, device=None, i2c_optional=False)
