"""The commands. A key, a typed line, a script and a Python call all become one of these."""

from pathlib import Path

import msgspec
from msgspec.structs import replace

from ..events import Curve, Shape


class Command(msgspec.Struct, frozen=True):
    pass


class Line(msgspec.Struct, frozen=True):
    """A command, and how and where it was given."""

    command: Command
    where: str = ""  # file and line, for errors
    text: str = ""  # for its event: only the first that a user's words make has any


class Target(msgspec.Struct, frozen=True):
    """What a level is for. An output stands for its bank, which only the present layout tells."""

    name: str
    members: tuple[str, ...]  # banks or outputs
    is_group: bool = False  # the members are red, green and blue


class Light(msgspec.Struct, frozen=True):
    """A level: a current, a percentage or a colour."""

    ma: tuple[float, ...]  # for each member of its target
    by_eye: bool = False  # it is rounded by lightness, and never to dark
    text: str = ""


class Wait(Command, frozen=True):
    seconds: float


class WaitIdle(Command, frozen=True):
    chip: str | None = None
    target: Target | None = None
    judges_tests: bool = False  # it fails if a test has
    leaves_endless: bool = False  # it passes over what would never end


class Finish(Command, frozen=True):
    """The end of a script: stop what is endless, then wait for idle and for a flash's rest."""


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


class Repeat(Block, frozen=True):
    """A block that runs again until its count is reached, or its time has passed."""

    times: int | None
    for_s: float | None

    def goes_on(self, done: int, passed_s: float) -> bool:
        """Whether another round begins after this many, and this much time."""
        return done != self.times and (self.for_s is None or passed_s < self.for_s - 1e-9)


class EndBlock(Command, frozen=True):
    """The word `end`. It never reaches a bench, since the script's reader closes the block."""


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


class LightCommand(ChipCommand, frozen=True):
    """A command that takes over its target from whatever ran there."""

    target: Target


class Level(LightCommand, frozen=True):
    light: Light


class Pace(msgspec.Struct, frozen=True):
    """How a fade goes: by the step, by its whole length, or with neither at the default rate."""

    rate_ms: float | None = None
    ms: float | None = None
    curve: Curve = "steps"  # any other needs `ms`


class FadeTo(LightCommand, frozen=True):
    light: Light
    pace: Pace


class FadeTest(LightCommand, frozen=True):
    ends: tuple[Light, Light]
    pace: Pace  # of each way
    times: int | None
    for_s: float | None = None  # a cycle begins while less than this has passed


class PlayPattern(LightCommand, frozen=True):
    shape: Shape
    lights: tuple[Light, ...]
    times_ms: tuple[float, ...]  # in which each goes to the next
    curve: Curve
    times: int | None
    in_step: bool = False  # it goes on from the same place in the cycle as the one it replaces

    @property
    def resting(self) -> Light:
        """The level after its last cycle: dark for a blink, and otherwise its first."""
        return replace(self.lights[-1 if self.shape == "blink" else 0], by_eye=True)


class SetField(ChipCommand, frozen=True):
    """An LDO or the pump frequency: one code, with nothing to sequence."""

    field: str
    code: int


class SetGain(ChipCommand, frozen=True):
    step_ua: float


class Pulse(msgspec.Struct, frozen=True):
    ma: float
    ms: float
    gap_ms: float = 0.0  # of dark before it


class Fire(ChipCommand, frozen=True):
    pulses: tuple[Pulse, ...]  # more than one is a burst

    @property
    def ms(self) -> float:
        """The time for which it gives light."""
        return sum(pulse.ms for pulse in self.pulses)


class FlashTest(ChipCommand, frozen=True):
    pulses: tuple[Pulse, ...]
    times: int | None
    rest_s: float
    for_s: float | None = None


class Arm(ChipCommand, frozen=True):
    """Select a flash current for a time, so that a camera's FLEN can light it."""

    ma: float
    seconds: float


class Spot(ChipCommand, frozen=True):
    ma: float
    continuous: bool = False


class RawWrite(ChipCommand, frozen=True):
    register: int
    value: int
    force: bool = False


class PlannedWrite(RawWrite, frozen=True):
    """One write of a command that the guards have passed as a whole."""


class RawRead(ChipCommand, frozen=True):
    register: int


class Expect(ChipCommand, frozen=True):
    output: str
    value: float


class MeterCommand(ChipCommand, frozen=True):
    """A command that needs the chip's meter, and takes time."""


class Measure(MeterCommand, frozen=True):
    pass


class ExpectMeter(MeterCommand, frozen=True):
    limits_ma: tuple[float, float] | None = None  # or else the datasheet's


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
    target: Target | None = None
