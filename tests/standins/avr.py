"""Whether this machine can build firmware for an AVR, and emulate one."""

import shutil
from pathlib import Path

import pytest

ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
_HEADERS = ("/usr/include/simavr/sim_avr.h", "/usr/lib/avr/include/avr/io.h")
needs_avr = pytest.mark.skipif(
    not (
        shutil.which("cc") and shutil.which("avr-gcc") and all(Path(h).exists() for h in _HEADERS)
    ),
    reason="needs Debian's gcc, gcc-avr, avr-libc and libsimavr-dev",
)
needs_arduino = pytest.mark.skipif(not ARDUINO.exists(), reason="needs Debian's arduino-core-avr")
