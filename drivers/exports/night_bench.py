"""The bench of a night in words, for its page: each chip's wiring, limits, labels and meter."""

from collections.abc import Iterable

from ...profiles.bench import BenchConfig, ChipSetup, MeterConfig
from ..events import ChipFound
from ..text.units import milliamps, output_ranges, volts

Facts = dict[str, str]  # by what each is about
_BACKENDS = {"sim": "the simulator", "ftdi": "an FTDI adapter", "pi": "Linux's I2C and GPIO"}
_PRESENCES = {
    "identified": "it answered, and was identified",
    "answering": "it answered",
    "declared": "it was declared, and cannot be read",
}


def bench_facts(config: BenchConfig, *, is_watched: bool) -> Facts:
    power, backend = config.power, _BACKENDS[config.backend]
    battery = power.battery_mah and f"a battery of {power.battery_mah:g} mAh"
    supply = volts(power.supply_v), f"LEDs of {volts(power.led_vf)}", f"{power.ambient_c:g} °C"
    return {
        "Driven by": "another master, which was watched"
        if is_watched
        else _listed([backend, config.device]),
        "Supply": f"{_listed([*supply, battery])}, as the bench file has it",
    }


def chip_facts(setup: ChipSetup, found: ChipFound | None) -> Facts:
    config, profile = setup.config, setup.profile
    pins = {"SPIF": config.spif, "EN": config.en, "FLEN": config.flen}
    wired = config.wired is not None and output_ranges(profile.backlight.outputs, config.wired)
    facts = {
        "Found": _PRESENCES[found.presence] if found else "the record does not say that it was",
        "Wiring": _listed(
            [
                found and found.where,
                *(pin and f"{role} on {pin}" for role, pin in pins.items()),
                wired and f"LEDs on {wired}",
                None if config.banks is None else f"bank layout {config.banks}",
            ]
        ),
        "Limits": _listed(
            [
                f"{milliamps(setup.max_ma)} for each LED",
                profile.flash and f"{milliamps(setup.max_flash_ma)} for the flash",
                *(f"{volts(v)} on {rail}" for rail, v in config.max_volts.items()),
            ]
        ),
        "Labels": _listed(f"{output} “{label}”" for output, label in config.labels.items()),
        "Meter": _meter(config.meter) if config.meter else "none",
        "Profile": config.user_profile.path if config.user_profile else "",
    }
    return {about: text for about, text in facts.items() if text}


def _meter(meter: MeterConfig) -> str:
    place = "at the supply" if meter.at_supply else "in the LEDs' lead"
    shunt = meter.shunt_ohms and f"on {meter.shunt_ohms:g} Ω"
    return _listed([meter.kind.upper(), meter.resource, place, shunt])


def _listed(parts: Iterable[object]) -> str:
    return ", ".join(str(part) for part in parts if part)
