"""Look-ups for a target, which is a bank or a colour group: its banks, and what runs on it."""

from collections.abc import Collection, Sequence

from ...drivers.chips.snapshot import ChipSnapshot, RunningTest
from ...drivers.events import PatternStart
from .choices import Item


def wired_outputs(chip: ChipSnapshot, bank: str) -> list[str]:
    """The names of a bank's outputs that have an LED, in the layout of the next light."""
    return chip.laid_out.outputs_of(bank, chip.setup.wired_mask)


def banks_of(chip: ChipSnapshot, target: str) -> list[str]:
    """The target itself if it is a bank, or the banks that a group's outputs are in."""
    if (group := chip.setup.config.rgb.get(target)) is None:
        return [target]
    layout = chip.laid_out.layout or {}
    return [bank for bank, members in layout.items() if set(members) & set(group.outputs)]


def pattern_on(chip: ChipSnapshot, target: str) -> PatternStart | None:
    """The pattern that was started on this very bank or group, while it plays."""
    return next((each for each in chip.activity.patterns.values() if each.bank == target), None)


def running_test(chip: ChipSnapshot, item: Item) -> RunningTest | None:
    """The test that runs on a pane's row. A colour group's is also on each of its banks."""
    tests = chip.activity.tests
    if item.kind == "bank":
        return next((test for test in tests.values() if item.name in test.banks), None)
    return tests.get(item.name) if item.kind in ("group", "flash") else None


def target_for(chip: ChipSnapshot, item: Item) -> str:
    """The target for a pattern on this row. It is a group if the bank has only its LEDs."""
    setup = chip.setup
    if item.kind == "group":
        return item.name
    usable = (name for name in setup.profile.banks if wired_outputs(chip, name))
    bank = item.name if item.kind == "bank" else next(usable, next(iter(setup.profile.banks)))
    if playing := chip.activity.patterns.get(bank):
        return playing.bank
    outputs = set(wired_outputs(chip, bank))
    owners = (group for group in setup.config.rgb if outputs <= set(setup.group_outputs(group)))
    return next(owners, bank) if outputs else bank


def free_targets(
    chips: Sequence[ChipSnapshot], taken: Collection[tuple[str, str]]
) -> list[tuple[str, str]]:
    """Each chip's name with each bank and group that has LEDs, and shares none with `taken`."""
    found: list[tuple[str, str]] = []
    for chip in chips:
        name, setup = chip.setup.name, chip.setup
        used = {bank for own, target in taken if own == name for bank in banks_of(chip, target)}
        lit = [bank for bank in setup.profile.banks if wired_outputs(chip, bank)]
        targets = (*lit, *setup.config.rgb)
        found += ((name, each) for each in targets if used.isdisjoint(banks_of(chip, each)))
    return found
