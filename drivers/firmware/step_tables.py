"""The sequences' steps, loops, lights and stairs as rows of C tables. Each is stored once."""

from collections.abc import Iterator, Sequence

from ..exports.c_text import c_comment
from ..units import consecutive_runs
from .banks import CBank
from .c_chip import CChip
from .lights import CLight, Stairs
from .steps import Loop, PlannedSequence, Step


class StepTables:
    """Numbers what the steps of these sequences refer to."""

    def __init__(
        self, chips: dict[str, CChip], banks: Sequence[CBank], sequences: Sequence[PlannedSequence]
    ) -> None:
        self._chips = chips
        self._banks = {(each.chip.setup.name, each.bank.name): each.id for each in banks}
        steps = [step for each in sequences for table in each.tables.values() for step in table]
        self.kinds = {step.kind for step in steps}
        self.loops: dict[Loop, int] = {}
        self.lights: dict[CLight, int] = {}
        self.stairs: dict[Stairs, str] = {}
        for step in steps:
            if step.loop:
                self.loops.setdefault(step.loop, len(self.loops))
            if step.light:
                self.lights.setdefault(step.light, len(self.lights))
            if step.light and step.light.stairs:
                self.stairs.setdefault(step.light.stairs, f"stairs_{len(self.stairs) + 1}")

    def step_rows(self, steps: Sequence[Step]) -> list[str]:
        rows = [(self._code(step), step.comment[:200]) for step in steps]
        width = max((len(code) for code, comment in rows if comment), default=0)
        return [
            f"{code:<{width + 1 if code else 0}}/* {c_comment(comment)} */" if comment else code
            for code, comment in rows
            if code or comment
        ]

    def light_rows(self) -> Iterator[str]:
        for light, number in self.lights.items():
            bank, stairs = (
                self._banks[light.chip, light.bank],
                self.stairs.get(light.stairs, "NULL"),
            )
            figures = f"{light.goal}, 0x{light.outputs:02X}, {light.amount}ul, {light.to}u"
            yield f"/* {number} */ {{{bank}, {light.kind}, {figures}, {stairs}}},"

    def stair_rows(self, stairs: Stairs) -> Iterator[str]:
        return (f"{{{ms}u, {step}}}" for ms, step in (*stairs, (0, 0)))

    def pattern_runs(self, sequence: PlannedSequence) -> list[tuple[int, int]]:
        """The lights that a sequence leaves playing, as the first number and count of each run."""
        numbers = sorted(self.lights[light] for light in sequence.patterns)
        return [(run[0], len(run)) for run in consecutive_runs(numbers)]

    def _code(self, step: Step) -> str:
        level = "true" if step.value else "false"
        match step.kind:
            case "write" | "assumes":
                chip = self._chips[step.chip]
                where = f"{chip.id}, {chip.register(step.register)}"
                if step.mask is None:
                    return f"WRITE({where}, 0x{step.value:02X}),"
                macro = "WRITE_BITS" if step.kind == "write" else "ASSUMES"
                return f"{macro}({where}, 0x{step.mask:02X}, 0x{step.value & step.mask:02X}),"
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
            case "light" if step.light:
                return f"LIGHT({self.lights[step.light]}),"
            case "again" if step.loop:
                return f"AGAIN({self.loops[step.loop]}),"
            case _:
                return ""
