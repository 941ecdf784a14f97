"""Deciding which channel of a capture is which wire."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...profiles.bench import FORMAT, BenchConfig, ChipConfig
from ...profiles.benchfile import parse_declarations
from ...profiles.errors import UsageError, quoted
from ...profiles.parts import PARTS, i2c_profiles, load_profile
from .capture import MAX_CHANNELS, Capture


@dataclass(frozen=True)
class Wiring:
    """The capture as a bench whose pins are channels."""

    config: BenchConfig
    pins: dict[tuple[str, str], int]  # (chip, role) to channel
    i2c: tuple[int, int] | None  # SCL and SDA


def find_wiring(
    capture: Capture, declared: Sequence[str], i2c: str | None, flen: str | None
) -> Wiring:
    bus = _bus(capture, i2c)
    chips = parse_declarations(declared, {})
    for channel in capture.channels:  # as `--vcd` names them
        part = channel.lower().removesuffix("_spif")
        if (
            not declared
            and part != channel.lower()
            and part in PARTS
            and load_profile(part).sempulse
        ):
            chips[part] = ChipConfig(part, spif=channel)
    pins: dict[tuple[str, str], int] = {}
    for name, chip in chips.items():
        if load_profile(chip.part).sempulse:
            taken = [*(bus or ()), *pins.values()]
            pins[name, "spif"] = (
                _named(capture, chip.spif) if chip.spif else _only_active(capture, name, taken)
            )
        elif not bus:
            raise _choose(capture, f"{name} needs SCL and SDA", "Name them with --i2c SCL,SDA.")
    if pins and not capture.timed:
        raise capture.bad(
            "it has no sample rate, which SemPulse needs", "Give --rate, as in --rate 4MHz."
        )
    for profile in i2c_profiles().values() if bus else ():
        name = next((n for n, c in chips.items() if c.part == profile.part), profile.part)
        found = {"en": _matching(capture, f"{name}_en")}
        if profile.flash:
            found["flen"] = (
                [_named(capture, flen)]
                if flen
                else [
                    n
                    for n, channel in enumerate(capture.channels)
                    if channel.lower().endswith("flen")
                ]
            )
        wired = {role: channels[0] for role, channels in found.items() if len(channels) == 1}
        pins |= {(name, role): channel for role, channel in wired.items()}
        names = {role: capture.channels[channel] for role, channel in wired.items()}
        chips[name] = ChipConfig(profile.part, en=names.get("en"), flen=names.get("flen"))
    if not chips:
        remedy = "Say --chip sc662@CHANNEL for SemPulse, or --i2c SCL,SDA."
        raise _choose(capture, "there is nothing to decode", remedy)
    used = [*(bus or ()), *pins.values()]
    if len(set(used)) < len(used):
        raise _choose(capture, "one channel is given for two wires", "Name each once.")
    return Wiring(BenchConfig(FORMAT, "sim", chips=chips), pins, bus)


def _choose(capture: Capture, cause: str, remedy: str) -> UsageError:
    shown = ", ".join(capture.channels[:MAX_CHANNELS])
    return capture.bad(cause, f"{remedy} Its channels are: {shown}.".lstrip())


def _matching(capture: Capture, name: str) -> list[int]:
    """By exact name, else in any case, else by the last part of a scoped name."""

    def plain(text: str) -> str:
        return "".join(text.lower().split())

    channels = list(enumerate(capture.channels))
    found = (
        [n for n, channel in channels if channel == name]
        or [n for n, channel in channels if plain(channel) == plain(name)]
        or [n for n, channel in channels if plain(channel).endswith(f".{plain(name)}")]
    )
    return found[:1] if all(capture.same_signal(n, found[0]) for n in found) else found


def _named(capture: Capture, name: str) -> int:
    found = _matching(capture, name.strip())
    if len(found) != 1:
        raise _choose(
            capture,
            f"it has {'several channels' if found else 'no channel'} named {quoted(name)}",
            "",
        )
    return found[0]


def _bus(capture: Capture, names: str | None) -> tuple[int, int] | None:
    if names is None:
        if not (_matching(capture, "scl") and _matching(capture, "sda")):
            return None
        names = "scl,sda"
    scl, comma, sda = names.partition(",")
    if not comma:
        raise _choose(capture, "--i2c needs two channels", "Write --i2c SCL,SDA.")
    return _named(capture, scl), _named(capture, sda)


def _only_active(capture: Capture, chip: str, taken: list[int]) -> int:
    free = [n for n in range(len(capture.channels)) if n not in taken]
    free = _matching(capture, f"{chip}_spif") or free
    if 1 < len(free) <= MAX_CHANNELS:
        moved, first = 0, None
        for block in capture.blocks(free):
            if len(block.levels):
                first = block.levels[0] if first is None else first
                moved |= int(np.bitwise_or.reduce(block.levels ^ first))
            if moved.bit_count() > 1:
                break
        free = [n for place, n in enumerate(free) if moved >> place & 1]
    if len(free) != 1:
        cause = "more than one channel is active" if free else "no channel is active"
        raise _choose(capture, cause, f"Say which with --chip {chip}@CHANNEL.")
    return free[0]
