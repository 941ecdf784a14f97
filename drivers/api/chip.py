"""A chip's commands as methods."""

import os
from collections.abc import Iterable
from typing import cast

from ..bench.link import BenchLink
from ..chips.snapshot import ChipSnapshot
from ..commands.checks import expected_unit
from ..events import Check, Difference, Energy, Measurement, Status
from . import values
from .calls import perform
from .values import Amount, LevelValue, Whole, amount, amount_or_off, flag, light, optional, whole


class Chip:
    """One chip of an open bench. Currents are in mA, voltages in volts and times in ms."""

    def __init__(self, link: BenchLink, name: str) -> None:
        self._link = link
        self._setup = link.parser.chips[name]
        self.name = name
        self.part = self._setup.profile.part

    def enable(self, outputs: Iterable[Whole] | Whole) -> None:
        """Turn exactly these outputs on: `[1, 2]`, `3`, `"1-4,6"`, `"all"` or `"none"`."""
        self._do("enable", values.outputs(outputs))

    def banks(self, code: Whole) -> None:
        """Choose which outputs are in which bank, by the datasheet's layout code."""
        self._do("banks", whole(code))

    def level(self, bank: Whole, ma: LevelValue) -> None:
        """Set a bank at once to mA or a percentage such as `"50%"`, or a group to a colour."""
        self._do("level", whole(bank), light(ma))

    def fade(
        self,
        bank: Whole,
        ma: LevelValue,
        rate_ms: Amount | None = None,
        *,
        ms: Amount | None = None,
        curve: str | None = None,
    ) -> None:
        """Start a fade, at `rate_ms` a step or `ms` in all. `wait` waits for it."""
        self._do("fade", whole(bank), light(ma), *_pace(rate_ms, ms), *_curve(curve))

    def pattern(
        self,
        bank: Whole,
        steps: Iterable[tuple[LevelValue, Amount]],
        *,
        curve: str | None = None,
        times: Whole | None = None,
        for_ms: Amount | None = None,
    ) -> None:
        """Start a pattern of levels, each with the ms in which it goes to the next."""
        self._do("pattern", whole(bank), *values.legs(steps), *_curve(curve), *_end(times, for_ms))

    def breathe(
        self,
        bank: Whole,
        low: LevelValue,
        high: LevelValue,
        every_ms: Amount,
        *,
        curve: str | None = None,
        times: Whole | None = None,
        for_ms: Amount | None = None,
    ) -> None:
        """Start going smoothly from one level to the other and back."""
        levels, every = (light(low), light(high)), ("every", amount(every_ms, "ms"))
        self._do("breathe", whole(bank), *levels, *every, *_curve(curve), *_end(times, for_ms))

    def blink(
        self,
        bank: Whole,
        level: LevelValue,
        ms: Amount,
        every_ms: Amount,
        *,
        times: Whole | None = None,
        for_ms: Amount | None = None,
    ) -> None:
        """Start lighting a bank for `ms` in each period, and keeping it dark for the rest."""
        timing = amount(ms, "ms"), "every", amount(every_ms, "ms")
        self._do("blink", whole(bank), light(level), *timing, *_end(times, for_ms))

    def fadetest(
        self,
        bank: Whole,
        from_ma: LevelValue,
        to_ma: LevelValue,
        rate_ms: Amount | None = None,
        times: Whole | None = None,
        *,
        ms: Amount | None = None,
        curve: str | None = None,
        for_ms: Amount | None = None,
    ) -> None:
        """Start fading to and fro, until `stop` if no count or time is given."""
        fades = light(from_ma), light(to_ma), *_pace(rate_ms, ms), *_curve(curve)
        self._do("fadetest", whole(bank), *fades, *_end(times, for_ms))

    def ldo(self, number: Whole, volts: Amount | None) -> None:
        """Set an LDO to one of its voltages. None or 0 turns it off."""
        self._do("ldo", whole(number), amount_or_off(volts, "V"))

    def gain(self, ua: Amount) -> None:
        """Set the size in µA of the step that all of an SC620's outputs share."""
        self._do("gain", amount(ua, "uA"))

    def pump(self, khz: Amount) -> None:
        """Set the charge pump's frequency in kHz: 250 or 1000."""
        self._do("pump", amount(khz, "kHz"))

    def flash(self, ma: Amount, ms: Amount, *then: tuple[Amount, Amount, Amount]) -> None:
        """Start a flash, after the last one's rest. Each `(gap_ms, ma, ms)` adds a pulse to it."""
        self._do("flash", amount(ma, "mA"), amount(ms, "ms"), *values.later_pulses(then))

    def flashtest(
        self,
        ma: Amount,
        ms: Amount,
        times: Whole | None = None,
        rest_ms: Amount | None = None,
        *,
        for_ms: Amount | None = None,
    ) -> None:
        """Start a series of pulses, `rest_ms` apart or as close as the bench's limit allows."""
        pulse = amount(ma, "mA"), amount(ms, "ms")
        self._do("flashtest", *pulse, *_end(times, for_ms), *optional("rest", rest_ms, "ms"))

    def arm(self, ma: Amount, for_ms: Amount) -> None:
        """Select a flash current for this long, for a camera that drives FLEN to fire."""
        self._do("arm", amount(ma, "mA"), "for", amount(for_ms, "ms"))

    def spot(self, ma: Amount | None, *, continuous: bool = False) -> None:
        """Light the spotlight; None or 0 is off. Unless `continuous`, the safety timer ends it."""
        level, timer_off = amount_or_off(ma, "mA"), flag("continuous", continuous)
        self._do("spot", level, *timer_off if level != "off" else ())

    def rearm(self) -> None:
        """Clear a tripped safety timer, which leaves the flash output off."""
        self._do("rearm")

    def stop(self, bank: Whole | None = None) -> None:
        """End the chip's patterns and tests, or one bank's, whose host-stepped fade holds too."""
        self._do("stop", *() if bank is None else (whole(bank),))

    def wait(self, bank: Whole | None = None) -> None:
        """Wait until this chip, or one of its banks, has no fade, pattern or test running."""
        self._do("wait", *() if bank is None else (whole(bank),))

    def write(self, register: Whole, value: Whole, *, force: bool = False) -> None:
        """Write a register. Raises Refused if that breaks a rule or a limit, unless `force`."""
        self._do("write", whole(register, "#04x"), whole(value, "#04x"), *flag("force", force))

    def read(self, register: Whole) -> int:
        """Read a register of an I2C chip."""
        return cast(int, self._do("read", whole(register, "#04x")))

    def reset(self) -> None:
        """Go back to the power-on state, in which the LDOs are off too."""
        self._do("reset")

    def shutdown(self) -> None:
        """Shut the chip down by its SemPulse line or its EN pin. It loses its registers."""
        self._do("shutdown")

    def resend(self) -> None:
        """Write again all that was sent, as after a brown-out. The flash stays off."""
        self._do("resend")

    def identify(self, output: Whole | None = None) -> None:
        """Blink one output dimly, by its name, label or number. The default is the first."""
        self._do("identify", *() if output is None else (whole(output),))

    def confirm(self) -> None:
        """Vouch for the part of an I2C chip that only answers, so that it may be written."""
        self._do("confirm")

    def off(self) -> None:
        """Darken this chip's LEDs, and end its fades and tests. Its LDOs stay on."""
        self._do("off")

    def expect(self, output: str, value: Amount) -> None:
        """Raise ExpectFailed, which is an AssertionError, unless the output is at this value."""
        self._do("expect", str(output), amount(value, expected_unit(self._setup, str(output))))

    def expect_meter(
        self, least_ma: Amount | None = None, most_ma: Amount | None = None
    ) -> Measurement:
        """Raise ExpectFailed unless a reading is surely within these limits, or the datasheet's."""
        limits = () if least_ma is None and most_ma is None else (least_ma, most_ma)
        return cast(Measurement, self._do("expect", "meter", *(amount(ma, "mA") for ma in limits)))

    def measure(self) -> Measurement:
        """Read the chip's meter after the last write, and give the datasheet's band beside it."""
        return cast(Measurement, self._do("measure"))

    def verify(self) -> list[Check]:
        """Check the board with its meter. Raises ExpectFailed if it does not pass."""
        return cast(list[Check], self._do("verify"))

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Save the registers to a file. An existing file is replaced only with `force`."""
        self._do("save", values.path(path), *flag("force", force))

    def load(self, path: str | os.PathLike[str]) -> None:
        """Write a saved state or an i2cdump to the chip, through the guards."""
        self._do("load", values.path(path))

    def diff(self, path: str | os.PathLike[str]) -> list[Difference]:
        """List the registers that differ from a saved state or an i2cdump."""
        return cast(list[Difference], self._do("diff", values.path(path)))

    def status(self) -> Status:
        """Give the outputs now, how they are known, and the power estimate."""
        return self._snapshot().status(self._link.now())

    def energy(self) -> Energy:
        """Estimate what this chip has drawn since the bench opened, or `Bench.reset_energy`."""
        return cast(Energy, self._do("energy"))

    def registers(self) -> dict[int, int | None]:
        """Give what the host believes each register holds. None is unknown."""
        return dict(self._snapshot().model.registers)

    def _snapshot(self) -> ChipSnapshot:
        chips = self._link.snapshot(fresh=True).chips
        self._link.stream.raise_kept()
        return next(chip for chip in chips if chip.setup.name == self.name)

    def _do(self, *words: str) -> object:
        return perform(self._link, self.name, *words)


def _pace(rate_ms: object, ms: object) -> tuple[str, ...]:
    return *optional("rate", rate_ms, "ms"), *optional("in", ms, "ms")


def _curve(name: object) -> tuple[str, ...]:
    return () if name is None else ("curve", str(name))


def _end(times: object, for_ms: object) -> tuple[str, ...]:
    return *(() if times is None else ("times", whole(times))), *optional("for", for_ms, "ms")
