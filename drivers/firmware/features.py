"""Which parts of the C driver a board and its sequences need, as the constants that C tests."""

from collections.abc import Sequence

from ..chips.model import flash_setting
from .banks import CBank
from .c_chip import CChip, flash_chip
from .chip_writes import resent_on_lighting
from .lights import CURVES
from .run_time import flash_steps
from .scales import goes_by_currents, goes_by_gain
from .step_tables import StepTables
from .steps import PlannedSequence, SequenceStep


def features(
    chips: dict[str, CChip], c_banks: Sequence[CBank], tables: StepTables
) -> dict[str, bool]:
    """Each constant by its name. `folding.py` removes the code that a false one leaves dead."""
    found = _of_board(list(chips.values()), c_banks) | _of_steps(chips, tables)
    found |= _of_lights(chips, c_banks, tables)
    found["CAN_FAIL"] = found["HAS_I2C"] or found["HAS_SEQUENCES"]
    found["FOLLOWS_CURVES"] = found["HAS_GAINS"] or any(each.curve for each in tables.lights)
    return {name: bool(value) for name, value in found.items()}


def _of_board(chips: Sequence[CChip], c_banks: Sequence[CBank]) -> dict[str, object]:
    setups = [chip.setup for chip in chips]
    flash = flash_chip(chips)
    return {
        "HAS_I2C": any(setup.profile.i2c for setup in setups),
        "HAS_SEMPULSE": any(chip.is_pulsed for chip in chips),
        "HAS_POWER_PINS": any(chip.power_pin for chip in chips),
        "HAS_RAILS": any(setup.profile.ldos for setup in setups),
        "HAS_GUARDS": any(map(resent_on_lighting, setups)),
        "OWES_LAYOUTS": any(chip.owes_layout for chip in chips),
        "SHARES_ENABLES": any(map(_shares_enables, c_banks)),
        "HAS_FLASH": flash,
        "HAS_FLEN": flash and flash.flen_pin,
        "HAS_FLASH_EN": flash and flash.power_pin,
        "CUTS_POWER": flash and flash.power_pin and not flash.flen_pin,
        "CAN_CUT": flash and (flash.power_pin or flash.flen_pin),
        "CAN_LIGHT_FLASH": flash and flash_steps(flash),
        "HAS_OWN_FADES": any(each.bank.fade_rate for each in c_banks),
        "HAS_REDIRECTS": any((fade := setup.profile.fade) and fade.redirects for setup in setups),
        "HAS_GAINS": any(map(goes_by_gain, setups)),
        "HAS_TABLES": not all(map(goes_by_gain, setups)),
        "HAS_COLOURS": any(setup.config.rgb for setup in setups),
        "HAS_CURRENTS": any(map(goes_by_currents, setups)),
    }


def _of_steps(chips: dict[str, CChip], tables: StepTables) -> dict[str, object]:
    kinds = {step.kind for step in tables.steps}
    optional = ("write", "power", "reset", "resend", "flen", "flash", "wait_whole")
    waits = (step for step in tables.steps if step.kind == "wait_for" and step.value)
    cut_fades = [chips[step.chip].setup.profile.fade for step in waits]
    enables = any(
        step.kind == "write" and step.register in chips[step.chip].setup.profile.switches.registers
        for step in tables.steps
    )
    return {
        "HAS_SEQUENCES": tables.sequences,
        "HAS_PATTERNS": any(sequence.patterns for sequence in tables.sequences),
        "HAS_LOOPS": tables.loops,
        "USES_SPOT": any(
            _selects_spot(chips[x.chip], x) for x in tables.steps if x.kind == "write"
        ),
        "FLASHES_AGAIN": any(map(_flashes_again, tables.sequences)),
        "HAS_TIMED_WAITS": any(step.is_timed for step in tables.steps),
        "ENABLES_IN_PATTERNS": enables and tables.stairs,
        "CUTS_FADES": cut_fades,
        "CUTS_BY_SWITCH": any(fade and not fade.redirects for fade in cut_fades),
        "USES_CHIP_STEPS": kinds & {"power", "reset", "resend"},
        **{f"USES_{kind.upper()}": kind in kinds for kind in optional},
    }


def _of_lights(
    chips: dict[str, CChip], c_banks: Sequence[CBank], tables: StepTables
) -> dict[str, object]:
    lights = tables.lights
    by_table = [x for x in lights if not (x.curve or goes_by_gain(chips[x.chip].setup))]
    fading = {(each.chip.setup.name, each.bank.name) for each in c_banks if each.bank.fade_rate}
    asked = {light.kind for light in lights}
    curves = {light.curve for light in lights}
    kinds = curves | {light.kind for light in by_table}
    at_rates = [light for light in lights if light.kind == "FADE_AT_RATE"]
    return {
        "HAS_LIGHTS": lights,
        "LINKS_BANKS_LATE": not lights,
        "STORES_CURVES": asked.intersection(CURVES),
        "LINKS_CURVES_LATE": asked.isdisjoint(CURVES),
        "HAS_STAIRS": tables.stairs,
        "HAS_LEGS": tables.legs,
        "HAS_CYCLES": tables.stairs or tables.legs,
        "HAS_MIXES": any(light.curve and light.group for light in lights),
        "HAS_WALKS": any(light.is_stepped for light in lights),
        "STEPS_AT_RATES": any((light.chip, light.bank) not in fading for light in at_rates),
        "USES_PRESENT_RATES": any(x.kind == "FADE_AT_RATE" and not x.amount for x in by_table),
        "USES_OWN_FADES": any(x.is_stepped and (x.chip, x.bank) in fading for x in by_table),
        "FADES_TO_STEP_1": any(light.is_stepped and light.goal == 1 for light in by_table),
        "USES_FADE_STEPS": any(light.kind == "FADE_STEPS" for light in by_table),
        "CURVES_IN_STEPS": "FADE_STEPS" in curves,
        "USES_FADE_LINEAR": "FADE_LINEAR" in kinds,
        "USES_FADE_SMOOTH": "FADE_SMOOTH" in kinds,
        "USES_OWN_PATTERN": "OWN_PATTERN" in asked,
        "USES_ENABLE": "ENABLE" in asked,
        "USES_STOPS": asked & {"STOP", "STOP_PATTERN"},
    }


def _selects_spot(chip: CChip, write: SequenceStep) -> bool:
    if write.register != (profile := chip.setup.profile).flash_register:
        return False
    setting = flash_setting(profile, write.value)
    return bool(setting.ma) and not setting.is_flash


def _flashes_again(sequence: PlannedSequence) -> bool:
    kinds = [step.kind for step in sequence.steps]
    return "flash" in kinds and kinds.count("flash") + kinds.count("again") > 1


def _shares_enables(c_bank: CBank) -> bool:
    """Whether a register has both the enables of a bank and its level or its fade."""
    profile, bank = c_bank.chip.setup.profile, c_bank.bank
    own = {profile.slots[field].register for field in (bank.level, bank.fade_rate) if field}
    return not own.isdisjoint(profile.switches.registers)
