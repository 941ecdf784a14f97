"""What /proc, /sys and /dev say about this computer."""

from pathlib import Path

from ....profiles.errors import HardwareError

ROOT = Path("/")


def system_path(relative: str) -> Path:
    return ROOT / relative


def system_text(relative: str) -> str:
    """Empty where the file is not there."""
    try:
        return system_path(relative).read_text(errors="replace").strip("\0 \n")
    except OSError:
        return ""


def pi_model() -> str:
    model = system_text("proc/device-tree/model")
    return model if model.startswith("Raspberry Pi") else ""


def no_permission(device: str, group: str) -> HardwareError:
    return HardwareError(
        f"there is no permission to use {device}: you are not in the group {group}",
        f"Run `sudo usermod -aG {group} $USER` and log in again.",
    )
