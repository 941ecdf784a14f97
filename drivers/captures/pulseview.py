"""Writing the SemPulse decoder for PulseView, with its tables taken from the profiles."""

import os
import sys
from pathlib import Path
from pprint import pformat

from ...profiles.chip import Profile
from ...profiles.parts import built_in_profiles
from ..chips.meaning import register_meaning
from ..chips.model import Model
from ..chips.rules import breaches
from ..errors import UsageError
from ..files.paths import file_error
from ..files.writing import replacing
from ..wire.receiver import MAX_ADDRESS_EDGES, MAX_DATA_EDGES

_TEMPLATE = Path(__file__).with_name("pulseview_decoder.py.in")
_MARK = "# Written by `ledbench pulseview`, which replaces this file.\n"
_PACKAGE = '''"""
SemPulse is the write-only single wire of the Semtech SC644 and SC662 LED drivers. A write is an
address train and a data train of low pulses, each followed by a hold.

The two parts look alike on the wire, and give other meanings to the same write. Choose yours.
"""

from .pd import Decoder
'''


def user_folder() -> Path:
    """The folder in which libsigrokdecode finds a user's decoders, under GLib's data folder."""
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_DATA_HOME"
    data = Path(os.environ.get(variable) or Path.home() / ".local" / "share")
    return data / "libsigrokdecode" / "decoders"


def install_decoder(folder: Path) -> Path:
    """Write the decoder and return its folder. It replaces only files that ledbench wrote."""
    profiles = [profile for profile in built_in_profiles() if profile.sempulse]
    tables = pformat({p.part: _tables(p) for p in profiles}, width=100, sort_dicts=False)
    source = _TEMPLATE.read_text("utf-8").replace("PARTS = {}", f"PARTS = {tables}")
    own = folder / "sempulse"
    files = {own / "pd.py": source, own / "__init__.py": _PACKAGE}
    try:
        for path in files:
            if path.exists() and _MARK.strip().encode() not in path.read_bytes()[:200]:
                cause = f"{path} is not one that ledbench wrote, and is never overwritten"
                raise UsageError(cause, "Move it away, or choose another folder with -o.")
        own.mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            with replacing(path) as file:
                file.write(_MARK + text)
    except OSError as error:
        raise file_error(own, error, "write") from None
    return own


def _tables(profile: Profile) -> dict[str, object]:
    timing = profile.sempulse
    assert timing is not None
    return {
        "pulse_us": timing.pulse_us,
        "hold_us": timing.hold_us,
        "ready_us": profile.ready_us,
        "bus_reset_us": timing.bus_reset_us,
        "shutdown_us": timing.shutdown_us,
        "overflow_needs_bus_reset": timing.overflow_needs_bus_reset,
        "most_edges": (MAX_ADDRESS_EDGES, MAX_DATA_EDGES),
        "registers": {
            register: [_explained(profile, register, value) for value in range(MAX_DATA_EDGES)]
            for register in profile.reset_values
        },
    }


def _explained(profile: Profile, register: int, value: int) -> tuple[str, str]:
    """A write's meaning, and the rules that it breaks whatever came before."""
    before, after = Model(profile), Model(profile)
    after.write(0.0, register, value)
    broken = breaches(before, after, 0.0, register, value, cautious=False)
    return register_meaning(after, register), "; ".join(breach.cause for breach in broken)
