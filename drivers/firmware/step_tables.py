"""The sequences' steps, loops, lights and stairs as rows of C tables. Each is stored once."""

from collections.abc import Iterator, Sequence

from ..exports.c_text import c_comment
from .banks import CBank
from .c_chip import CChip
from .lights import CLight, Legs, Stairs
from .scales import Fine, goes_by_currents
from .steps import Loop, PlannedSequence, SequenceStep

_OPS = {"wait_ms": "OP_WAIT", "delay_us": "OP_DELAY"}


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
        self.sequences = sequences
        self.steps = [step for each in sequences for step in each.steps]
        self.loops: dict[Loop, int] = {}
        self.lights: dict[CLight, int] = {}
        self.stairs: dict[Stairs, int] = {}  # each with its first row
        self.legs: dict[Legs, int] = {}
        for step in self.steps:
            if step.loop:
                self.loops.setdefault(step.loop, len(self.loops))
            if step.light:
                self.lights.setdefault(step.light, len(self.lights))
            if step.light and step.light.stairs:
                self.stairs.setdefault(step.light.stairs, sum(len(s) + 1 for s in self.stairs))
            if step.light and step.light.legs:
                self.legs.setdefault(step.light.legs, sum(len(s) + 1 for s in self.legs))

    @property
    def has_long_stairs(self) -> bool:
        return any(ms > 0xFFFF for stairs in self.stairs for ms, _ in stairs)

    @property
    def loop_depth(self) -> int:
        return 1 + max((loop.depth for loop in self.loops), default=0)

    def loop_rows(self) -> Iterator[str]:
        return (f"{{{x.times}ul, {x.steps}, {x.spare}u, {x.depth}}}" for x in self.loops)

    def step_rows(self, steps: Sequence[SequenceStep]) -> list[str]:
        rows = [(self._code(step), step.comment[:200]) for step in steps]
        rows.append(("STEP(OP_END, 0)", ""))
        width = max((len(code) for code, comment in rows if comment), default=0)
        return [
            f"{code:<{width + 1 if code else 0}}/* {c_comment(comment)} */" if comment else code
            for code, comment in rows
            if code or comment
        ]

    def light_rows(self) -> Iterator[str]:
        for light, number in self.lights.items():
            to = self.stairs.get(light.stairs, self.legs.get(light.legs, light.to))
            fields = [self._banks[light.chip, light.bank], light.kind]
            fields += [light.curve if light.legs else light.goal, f"0x{light.outputs:02X}"]
            fields += [f"{light.amount}ul", f"{to}u"]
            if self._has_currents:
                fields += [f"{self._fine.of(ma)}ul" for ma in (light.asked_ma, light.strongest_ma)]
                fields.append(str(light.has_more).lower())
            if self._groups:
                group = self._groups.index((light.chip, light.group)) + 1 if light.group else 0
                fields += [group, light.channel]
            yield f"/* {number} */ {{{', '.join(map(str, fields))}}},"

    def leg_rows(self) -> Iterator[str]:
        for legs in self.legs:
            rows = [*((f"{ms}ul", ma) for ms, ma in legs), ("NO_LEG", legs[0][1])]
            yield from (f"{{{ms}, {self._fine.of(ma)}ul}}" for ms, ma in rows)

    def stair_rows(self) -> Iterator[str]:
        return (f"{{{ms}u, {step}}}" for stairs in self.stairs for ms, step in (*stairs, (0, 0)))

    def pattern_lights(self, sequence: PlannedSequence) -> list[int]:
        """Those under a gain are first, since they are slow to begin."""
        return [
            n for _, n in sorted((not each.legs, self.lights[each]) for each in sequence.patterns)
        ]

    def _code(self, step: SequenceStep) -> str:
        op = _OPS.get(step.kind, f"OP_{step.kind.upper()}")
        match step.kind:
            case "write":
                chip = self._chips[step.chip]
                where = f"{chip.id}, {chip.register(step.register)}"
                if step.spot:
                    return f"SPOT({int(step.spot == 'timed')}, 0x{step.value:02X}),"
                if step.mask is None:
                    return f"WRITE({where}, 0x{step.value:02X}),"
                return f"WRITE_BITS({where}, 0x{step.mask:02X}, 0x{step.value & step.mask:02X}),"
            case "power" | "reset" | "resend":
                return f"{{{op}, {self._chips[step.chip].id}, 0, {int(bool(step.value))}}},"
            case "wait_for":
                bank = self._banks[step.chip, step.bank]
                return f"{{{op}, {bank}, {step.value}, {int(step.is_timed)}}},"
            case "light" if step.light:
                return f"STEP({op}{'_TOO' * bool(step.light.channel)}, {self.lights[step.light]}),"
            case "again" if step.loop:
                return f"STEP({op}, {self.loops[step.loop]}),"
            case "caption":
                return ""
            case _:
                return f"STEP({op}, {int(step.value)}),"
