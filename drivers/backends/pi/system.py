"""What /proc, /sys and /dev say about this computer."""

import re
from contextlib import suppress
from pathlib import Path

from ...errors import HardwareError

ROOT = Path("/")


def system_path(relative: str) -> Path:
    return ROOT / relative


def system_text(relative: str) -> str:
    """The stripped text of a file under the root, or an empty string if it cannot be read."""
    try:
        return system_path(relative).read_text(errors="replace").strip("\0 \n")
    except OSError:
        return ""


def pi_model() -> str:
    """The Raspberry Pi's model, or empty on another computer."""
    # A container hides the device tree, but not cpuinfo.
    in_cpuinfo = re.findall(r"(?m)^Model\s*: (.*)", system_text("proc/cpuinfo"))
    model = system_text("proc/device-tree/model") or "".join(in_cpuinfo[:1])
    return model if model.startswith("Raspberry Pi") else ""


def no_permission(device: str, usual_group: str) -> HardwareError:
    group = usual_group
    with suppress(OSError, KeyError, NotImplementedError):
        group = group if (own := Path(device).group()) == "root" else own
    return HardwareError(
        f"there is no permission to use {device}",
        f"Run `sudo usermod -aG {group} $USER` and log in again.",
    )
