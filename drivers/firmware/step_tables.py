"""The sequences' steps, loops, lights and stairs as rows of C tables. Each is stored once."""

from collections.abc import Iterator, Sequence

from ..exports.c_text import c_comment
from ..text.units import consecutive_runs
from .banks import CBank
from .c_chip import CChip
from .lights import CLight, Legs, Stairs
from .scales import Fine, goes_by_currents
from .steps import Loop, PlannedSequence, SequenceStep


class StepTables:
    """Numbers the loops, lights and patterns that steps refer to, and writes each table's rows."""

    def __init__(
        self,
        chips: dict[str, CChip],
        banks: Sequence[CBank],
        sequences: Sequence[PlannedSequence],
        fine: Fine,
    ) -> None:
        self._chips, self._fine = chips, fine
        self._groups = [(name, group) for name, c in chips.items() for group in c.setup.config.rgb]
        self._has_currents = any(goes_by_currents(chip.setup) for chip in chips.values())
        self._banks = {(each.chip.setup.name, each.bank.name): each.id for each in banks}
        steps = [step for each in sequences for table in each.tables.values() for step in table]
        self.kinds = {step.kind for step in steps}
        self.loops: dict[Loop, int] = {}
        self.lights: dict[CLight, int] = {}
        self.stairs: dict[Stairs, str] = {}
        self.legs: dict[Legs, str] = {}
        for step in steps:
            if step.loop:
                self.loops.setdefault(step.loop, len(self.loops))
            if step.light:
                self.lights.setdefault(step.light, len(self.lights))
            if step.light and step.light.stairs:
                self.stairs.setdefault(step.light.stairs, f"stairs_{len(self.stairs) + 1}")
            if step.light and step.light.legs:
                self.legs.setdefault(step.light.legs, f"legs_{len(self.legs) + 1}")

    def step_rows(self, steps: Sequence[SequenceStep]) -> list[str]:
        rows = [(self._code(step), step.comment[:200]) for step in steps]
        width = max((len(code) for code, comment in rows if comment), default=0)
        return [
            f"{code:<{width + 1 if code else 0}}/* {c_comment(comment)} */" if comment else code
            for code, comment in rows
            if code or comment
        ]

    def light_rows(self) -> Iterator[str]:
        for light, number in self.lights.items():
            cycle = self.stairs.get(light.stairs) or self.legs.get(light.legs, "NULL")
            fields = [self._banks[light.chip, light.bank], light.kind, light.goal]
            fields += [f"0x{light.outputs:02X}", f"{light.amount}ul"]
            fields += [light.curve if light.legs else f"{light.to}u", cycle]
            if self._has_currents:
                fields += [f"{self._fine.of(ma)}ul" for ma in (light.asked_ma, light.strongest_ma)]
                fields.append(str(light.has_more).lower())
            if self._groups:
                group = self._groups.index((light.chip, light.group)) + 1 if light.group else 0
                fields += [group, light.channel]
            yield f"/* {number} */ {{{', '.join(map(str, fields))}}},"

    def leg_rows(self, legs: Legs) -> Iterator[str]:
        rows = [*((f"{ms}ul", ma) for ms, ma in legs), ("NO_LEG", legs[0][1])]
        return (f"{{{ms}, {self._fine.of(ma)}ul}}" for ms, ma in rows)

    def stair_rows(self, stairs: Stairs) -> Iterator[str]:
        return (f"{{{ms}u, {step}}}" for ms, step in (*stairs, (0, 0)))

    def pattern_runs(self, sequence: PlannedSequence) -> list[tuple[int, int]]:
        """The lights that a sequence leaves playing, as the first number and count of each run.

        Those under a gain are first, since they are slow to begin and the clock starts afterwards.
        """
        under_gain = [self.lights[light] for light in sequence.patterns if light.legs]
        others = [self.lights[light] for light in sequence.patterns if not light.legs]
        runs = consecutive_runs(under_gain) + consecutive_runs(others)
        return [(run[0], len(run)) for run in runs]

    def _code(self, step: SequenceStep) -> str:
        level = "true" if step.value else "false"
        match step.kind:
            case "write" | "light_write" | "assumes":
                chip, mask = self._chips[step.chip], 0xFF if step.mask is None else step.mask
                where = f"{chip.id}, {chip.register(step.register)}"
                if step.kind == "write" and step.mask is None:
                    return f"WRITE({where}, 0x{step.value:02X}),"
                macro = "WRITE_BITS" if step.kind == "write" else step.kind.upper()
                return f"{macro}({where}, 0x{mask:02X}, 0x{step.value & mask:02X}),"
            case "power":
                return f"POWER({self._chips[step.chip].id}, {level}),"
            case "flen":
                return f"FLEN({level}),"
            case "wait_us" if step.value % 1000 == 0:
                return f"WAIT_MS({step.value // 1000}),"
            case "wait_us" | "wait_s":
                return f"{step.kind.upper()}({step.value}),"
            case "flash":
                return f"FLASH_BEGINS({step.value}),"
            case "flash_over":
                return "FLASH_IS_OVER,"
            case "takes" | "wait_for":
                return f"{step.kind.upper()}({self._banks[step.chip, step.bank]}),"
            case "light" | "note" if step.light:
                return f"LIGHT({self.lights[step.light]}),"
            case "again" if step.loop:
                return f"AGAIN({self.loops[step.loop]}),"
            case _:
                return ""
