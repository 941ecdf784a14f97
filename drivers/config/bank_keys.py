"""Checking a chip's `banks`, and the `labels` that it gives to banks, in a bench file."""

from collections.abc import Iterator

from ...profiles.bench import ChipConfig, ChipSetup, Supply
from ..errors import UsageError, quoted
from .document import TomlDocument


def check_banks(table: TomlDocument, name: str, chip: ChipConfig) -> None:
    """Refuse a layout that the part lacks, and a bank's label that could mean two things."""
    setup, backlight, part = ChipSetup(name, chip, Supply()), chip.profile.backlight, chip.part
    with table.at("banks"):
        if chip.banks is not None and not backlight.layout:
            raise UsageError(f"the {part.upper()} has only one bank layout", "Remove `banks`.")
        if chip.banks is not None and not 0 <= chip.banks < len(backlight.layouts):
            remedy = f"Use 0 to {len(backlight.layouts) - 1}, as for the `banks` command."
            raise UsageError(f"the {part.upper()} has no bank layout {chip.banks}", remedy)
    for bank, label in setup.bank_labels.items():
        for other in _other_meanings(setup, bank, label):
            cause = f"{quoted(label)} cannot be the label of {bank}, since it is {other}"
            raise UsageError(cause, "Give one of them another name.", table.where("labels", bank))


def _other_meanings(setup: ChipSetup, bank: str, label: str) -> Iterator[str]:
    """What else a command that takes a bank could mean by this label."""
    profile, word = setup.profile, label.casefold()
    names = {"a bank": profile.banks, "an output": profile.led_names, "a group": setup.config.rgb}
    for kind, each in names.items():
        yield from (f"the name of {kind}" for n in each if n != bank and n.casefold() == word)
    if (first := setup.bank_labelled(label)) != bank:
        yield f"the label of {first}"
    outputs, layouts = profile.backlight.outputs, profile.backlight.layouts
    possible = layouts if setup.config.banks is None else [layouts[setup.config.banks]]
    own = {outputs[n - 1] for layout in possible for n in layout.get(bank, ())}
    for output in setup.labelled(label):
        if output in profile.led_names and output not in own:
            yield f"the label of {output}, which is not in that bank"
