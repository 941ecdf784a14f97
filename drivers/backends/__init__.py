"""Back ends. Each is imported only when it is asked for."""

from ...profiles.bench import BenchConfig
from ..events import Emit
from ..system.clock import Clock
from .base import Backend


def make_backend(config: BenchConfig, clock: Clock, emit: Emit) -> Backend:
    if config.backend == "ftdi":
        from .ftdi.backend import FtdiBackend

        return FtdiBackend(config, clock)
    if config.backend == "pi":
        from .pi.backend import PiBackend

        return PiBackend(config, clock)
    from .sim.backend import SimBackend

    return SimBackend(config, clock, emit)
