"""A chip's commands as methods."""

import os
from collections.abc import Callable, Iterable
from typing import cast

from ...profiles.bench import ChipSetup
from ..bench.session import Session
from ..commands import build, kinds
from ..commands.kinds import Command, Line
from ..commands.verbs import find_verb
from ..errors import UsageError, quoted
from ..events import Check, Difference, Energy, Measurement, Status
from . import values
from .calls import look_at, perform, perform_lines
from .values import Amount, Whole, amount, amount_or_none, amount_or_off, whole


class Chip:
    """One chip of an open bench. Currents are in mA, voltages in volts and times in ms."""

    def __init__(self, session: Session, name: str) -> None:
        self._session = session
        self._setup = session.parser.chips[name]
        self.name = name
        self.part = self._setup.profile.part

    def enable(self, outputs: Iterable[Whole] | Whole) -> None:
        """Exactly these outputs on: `[1, 2]`, `3`, `"1-4,6"`, `"all"` or `"none"`."""
        self._do("enable", lambda chip: build.enable(chip, values.outputs(outputs)))

    def banks(self, code: Whole) -> None:
        self._do("banks", lambda chip: build.banks(chip, whole(code)))

    def level(self, bank: Whole, ma: Amount) -> None:
        self._do("level", lambda chip: build.level(chip, values.name(bank), amount(ma, "mA")))

    def fade(
        self, bank: Whole, ma: Amount, rate_ms: Amount | None = None, *, ms: Amount | None = None
    ) -> None:
        """Starts the fade, at `rate_ms` a step or `ms` in all; `Bench.wait_idle` waits for it."""
        fade = values.name(bank), amount(ma, "mA"), *_pace(rate_ms, ms)
        self._do("fade", lambda chip: build.fade(chip, *fade))

    def fadetest(
        self,
        bank: Whole,
        from_ma: Amount,
        to_ma: Amount,
        rate_ms: Amount | None = None,
        times: Whole | None = None,
        *,
        ms: Amount | None = None,
    ) -> None:
        """Fade to and fro, until `stop` if no count is given."""
        fades = amount(from_ma, "mA"), amount(to_ma, "mA"), *_pace(rate_ms, ms)
        count = None if times is None else whole(times)
        self._do("fadetest", lambda chip: build.fade_test(chip, values.name(bank), *fades, count))

    def ldo(self, number: Whole, volts: Amount | None) -> None:
        """None or 0 is off."""
        setting = values.name(number), amount_or_off(volts, "V")
        self._do("ldo", lambda chip: build.ldo(chip, *setting))

    def gain(self, ua: Amount) -> None:
        self._do("gain", lambda chip: build.gain(chip, amount(ua, "uA")))

    def pump(self, khz: Amount) -> None:
        self._do("pump", lambda chip: build.pump(chip, amount(khz, "kHz")))

    def flash(self, ma: Amount, ms: Amount) -> None:
        """Starts one pulse, after the rest that the last one needs."""
        self._do("flash", lambda chip: build.flash(chip, amount(ma, "mA"), amount(ms, "ms")))

    def flashtest(
        self, ma: Amount, ms: Amount, times: Whole, rest_ms: Amount | None = None
    ) -> None:
        test = amount(ma, "mA"), amount(ms, "ms"), whole(times), amount_or_none(rest_ms, "ms")
        self._do("flashtest", lambda chip: build.flash_test(chip, *test))

    def spot(self, ma: Amount | None, *, continuous: bool = False) -> None:
        """None or 0 is off."""
        level = amount_or_off(ma, "mA")
        self._do("spot", lambda chip: build.spot(chip, level, continuous=_flag(continuous)))

    def rearm(self) -> None:
        self._do("rearm", lambda chip: build.spot(chip, 0.0))

    def stop(self) -> None:
        """End a fade test or a flash test."""
        perform(self._session, kinds.Stop(self.name))

    def write(self, register: Whole, value: Whole, *, force: bool = False) -> None:
        write = whole(register), whole(value)
        self._do("write", lambda chip: build.write(chip, *write, force=_flag(force)))

    def read(self, register: Whole) -> int:
        return cast(int, self._do("read", lambda chip: build.read(chip, whole(register))))

    def reset(self) -> None:
        perform(self._session, kinds.Reset(self.name))

    def shutdown(self) -> None:
        self._do("shutdown", build.shutdown)

    def resend(self) -> None:
        perform(self._session, kinds.Resend(self.name))

    def identify(self) -> None:
        self._do("identify", lambda chip: kinds.Identify(chip.name))

    def confirm(self) -> None:
        self._do("confirm", lambda chip: kinds.Confirm(chip.name))

    def off(self) -> None:
        perform(self._session, kinds.Off(self.name))

    def expect(self, output: str, value: Amount) -> None:
        """Raises ExpectFailed, which is an AssertionError, unless the output is at this value."""
        expected = amount(value, build.expected_unit(self._setup, str(output)))
        self._do("expect", lambda chip: build.expect(chip, str(output), expected))

    def measure(self) -> Measurement:
        """A reading of the chip's meter, from after the last write, beside the datasheet's band."""
        return cast(Measurement, perform(self._session, kinds.Measure(self.name)))

    def verify(self) -> list[Check]:
        """Check the board with its meter. Raises ExpectFailed if it does not pass."""
        return cast(list[Check], perform(self._session, kinds.Verify(self.name)))

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        perform(self._session, kinds.Save(self.name, values.path(path), _flag(force)))

    def load(self, path: str | os.PathLike[str]) -> None:
        perform(self._session, kinds.Load(self.name, values.path(path)))

    def diff(self, path: str | os.PathLike[str]) -> list[Difference]:
        differences = perform(self._session, kinds.Diff(self.name, values.path(path)))
        return cast(list[Difference], differences)

    def status(self) -> Status:
        """The outputs now, how they are known, and the power estimate."""
        chip, t = look_at(self._session, self.name)
        return chip.status(t)

    def energy(self) -> Energy:
        """An estimate for this chip, since the bench opened or `Bench.reset_energy`."""
        return cast(Energy, perform(self._session, kinds.ShowEnergy(self.name)))

    def registers(self) -> dict[int, int | None]:
        """What the host believes each register holds. None is unknown."""
        return look_at(self._session, self.name)[0].model.registers

    def _do(self, verb: str, make: Callable[[ChipSetup], Command | list[Command]]) -> object:
        find_verb(self._setup, verb)  # fails if this part has no such command
        made = make(self._setup)
        return perform_lines(self._session, map(Line, made if isinstance(made, list) else [made]))


def _pace(rate_ms: object, ms: object) -> tuple[float | None, float | None]:
    return amount_or_none(rate_ms, "ms"), amount_or_none(ms, "ms")


def _flag(value: object) -> bool:
    """`force="no"` must not bypass the guards."""
    if isinstance(value, str):
        raise UsageError(f"{quoted(value)} is not True or False", "Leave out the quotes.")
    return bool(value)
