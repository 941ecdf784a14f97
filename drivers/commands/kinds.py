"""The commands. A key, a typed line, a script and a Python call all become one of these."""

from pathlib import Path

import msgspec


class Command(msgspec.Struct, frozen=True):
    pass


class Line(msgspec.Struct, frozen=True):
    """A command, and how and where it was given."""

    command: Command
    where: str = ""  # file and line, for errors
    text: str = ""  # for its event: only the first that a user's words make has any


class Wait(Command, frozen=True):
    seconds: float


class WaitIdle(Command, frozen=True):
    judges_tests: bool = False  # it fails if a fault has cut a test short


class Finish(Command, frozen=True):
    """The end of a script: stop endless tests, then wait for idle and for a flash's rest."""


class ShowStatus(Command, frozen=True):
    chip: str | None = None


class ShowEnergy(Command, frozen=True):
    chip: str | None = None


class ResetEnergy(Command, frozen=True):
    chip: str | None = None


class Off(Command, frozen=True):
    chip: str | None = None


class Say(Command, frozen=True):
    message: str


class Block(Command, frozen=True, kw_only=True):
    """A command that holds others."""

    body: tuple[Line, ...] = ()


class Play(Block, frozen=True):
    path: Path


class Keep(Command, frozen=True):
    """Write the commands that were given as a script. The app does that, and not the bench."""

    path: Path
    force: bool


class Detect(Command, frozen=True):
    pass


class SimFault(Command, frozen=True):
    fault: str
    chip: str = ""
    amount: float = 0.0
    output: str = ""
    part: str = ""


class ChipCommand(Command, frozen=True):
    chip: str


class Enable(ChipCommand, frozen=True):
    mask: int


class Banks(ChipCommand, frozen=True):
    code: int


class Level(ChipCommand, frozen=True):
    banks: tuple[str, ...]
    ma: float


class FadeTo(ChipCommand, frozen=True):
    banks: tuple[str, ...]
    ma: float
    rate_ms: float | None
    ms: float | None = None  # the whole fade's length, in place of a rate


class FadeTest(ChipCommand, frozen=True):
    bank: str
    from_ma: float
    to_ma: float
    rate_ms: float | None
    times: int | None
    ms: float | None = None  # of each way


class SetField(ChipCommand, frozen=True):
    """An LDO or the pump frequency: one code, with nothing to sequence."""

    field: str
    code: int


class SetGain(ChipCommand, frozen=True):
    step_ua: float


class Fire(ChipCommand, frozen=True):
    ma: float
    ms: float


class FlashTest(ChipCommand, frozen=True):
    ma: float
    ms: float
    times: int
    rest_s: float


class Spot(ChipCommand, frozen=True):
    ma: float
    continuous: bool = False


class RawWrite(ChipCommand, frozen=True):
    register: int
    value: int
    force: bool = False


class RawRead(ChipCommand, frozen=True):
    register: int


class Expect(ChipCommand, frozen=True):
    output: str
    value: float


class MeterCommand(ChipCommand, frozen=True):
    """A command that needs the chip's meter, and takes time."""


class Measure(MeterCommand, frozen=True):
    pass


class Verify(MeterCommand, frozen=True):
    must_pass: bool = True  # or else the command fails


class Save(ChipCommand, frozen=True):
    path: Path
    force: bool


class Load(ChipCommand, frozen=True):
    path: Path


class Diff(ChipCommand, frozen=True):
    path: Path


class Reset(ChipCommand, frozen=True):
    pass


class Shutdown(ChipCommand, frozen=True):
    pass


class Resend(ChipCommand, frozen=True):
    pass


class Identify(ChipCommand, frozen=True):
    pass


class Confirm(ChipCommand, frozen=True):
    pass


class Stop(ChipCommand, frozen=True):
    pass
