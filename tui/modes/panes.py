"""The keys of a chip's pane. Each becomes an ordinary command."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from ...drivers.chips.outputs import ldo_volts
from ...drivers.units import numbers_in, ranges
from ...profiles.chip import Bank
from ..choices import ARMED_S, FLASH_LENGTHS_MS, HOST_RATES_MS, Choices, flash_currents
from .entry import CommandLine
from .mode import Hints, Mode

T = TypeVar("T", int, float)
_SPOT_MA = 100.0


def stepped(steps: Sequence[T], present: float, direction: int, slack: float = 1e-9) -> T:
    """The next step up or down, or the last there is."""
    if direction > 0:
        return next((step for step in steps if step > present + slack), steps[-1])
    return next((step for step in reversed(steps) if step < present - slack), steps[0])


def cycled(steps: Sequence[T], present: float) -> T:
    return next((step for step in steps if step > present), steps[0])


class PaneMode(Mode):
    scope = "pane"

    @property
    def _choices(self) -> Choices:
        return self.desk.choices(self.desk.chip)

    def actions(self) -> dict[str, Callable[[], None]]:
        desk, profile = self.desk, self.desk.chip.setup.profile
        actions: dict[str, Callable[[], None]] = {
            "up": lambda: self._move(-1),
            "down": lambda: self._move(1),
            "more": lambda: self._step(1),
            "less": lambda: self._step(-1),
            "left": lambda: self._sideways(-1),
            "right": lambda: self._sideways(1),
            "toggle": self._toggle,
            "enter": self._enter,
            "fade": self._fade,
            "rate": self._rate,
            "test": self._test,
            "resend": lambda: desk.press("resend", "resend"),
            "write": lambda: self._offer("write 0x"),
            "reset": lambda: self._offer("reset"),
            "shutdown": lambda: self._offer("shutdown"),
            "detect": self._detect,
        }
        if profile.backlight.layout:
            actions["banks"] = lambda: self._layout(1)
        if profile.flash:
            actions |= {"arm": self._arm, "fire": self._fire, "spot": self._spot}
            actions["rearm"] = lambda: desk.press("rearm", "spot")
        verb = "confirm" if profile.i2c else "identify"
        return actions | {verb: lambda: desk.press(verb, verb)}

    def hints(self) -> Hints:
        choices, profile, hint = self._choices, self.desk.chip.setup.profile, self.hint
        if self.desk.now < choices.armed_until:
            return [hint("FIRE", "fire"), ("any other key", "disarms")]
        step = {"bank": "level", "flash": "current", "outputs": "banks", "pump": "frequency"}
        hints = [
            hint("row", "up", "down"),
            hint(step.get(choices.item.kind, "pick"), "more", "less"),
        ]
        if choices.picked is not None:
            hints.append(hint("send", "enter"))
        if choices.item.kind == "outputs":
            hints[1:] = [hint("output", "left", "right"), hint("on/off", "toggle")]
        if choices.item.kind == "bank":
            hints.append(hint("fade", "fade"))
        if choices.flash_ma:
            hints.append(hint("arm flash", "arm"))
        if choices.item.kind in ("bank", "flash"):
            hints.append(hint("rate" if choices.item.kind == "bank" else "length", "rate"))
        hints += (
            [hint("spot", "spot")]
            if choices.flash_ma
            else [hint("banks", "banks")] * bool(profile.backlight.layout)
        )
        return [
            *hints,
            hint("registers", "inspect"),
            hint("log", "log"),
            hint("palette", "palette"),
            hint("test", "test"),
        ]

    def _offer(self, words: str) -> None:
        """For what needs a value, or a second thought."""
        self.stack.push(CommandLine(self.stack, f"{self.desk.chip.setup.name} {words}"))

    def _move(self, rows: int) -> None:
        choices = self._choices
        choices.row, choices.picked = (choices.row + rows) % len(choices.items), None

    def _bank(self) -> Bank | None:
        item = self._choices.item
        return self.desk.chip.setup.profile.banks[item.name] if item.kind == "bank" else None

    def _currents(self) -> list[float]:
        setup = self.desk.chip.setup
        gain = setup.profile.gain
        steps = (
            [n * gain.steps_ua[-1] / 1000 for n in range(gain.max_code + 1)]
            if gain
            else setup.profile.levels.values()
        )
        return sorted({0.0, *(ma for ma in steps if ma <= setup.max_ma)})

    def _present_ma(self, bank: Bank, *, settled: bool) -> float:
        """Where the bank is, or where it is heading."""
        if (asked := self.desk.asked(bank.name)) is not None:
            return asked
        chip = self.desk.chip
        if not chip.model.enabled(bank):
            return 0.0
        if not settled:
            return chip.model.level_ma(bank, self.desk.now) or 0.0
        if fade := chip.activity.host_fades.get(bank.name):
            return fade.path_ma[-1]
        return chip.activity.queued_ma.get(bank.name, chip.model.target_ma(bank) or 0.0)

    def _step(self, direction: int) -> None:
        desk, choices = self.desk, self._choices
        setup, item = desk.chip.setup, choices.item
        profile = setup.profile
        if bank := self._bank():
            # A shared gain may leave an output up to half a step from what was asked.
            slack = profile.gain.steps_ua[-1] / 2000 if profile.gain else 1e-9
            ma = stepped(self._currents(), self._present_ma(bank, settled=False), direction, slack)
            desk.press(f"level {bank.name} {ma:g}mA", bank.name, ma)
        elif item.kind == "flash" and choices.flash_ma:
            choices.flash_ma = stepped(flash_currents(setup), choices.flash_ma, direction)
        elif item.kind == "ldo":
            ldo = profile.ldos_by_name[item.name]
            present = ldo_volts(desk.chip.model, ldo) if choices.picked is None else choices.picked
            choices.picked = stepped(
                [0.0, *setup.allowed_volts(item.name)], present or 0, direction
            )
        elif item.kind == "gain" and profile.gain:
            steps = profile.gain.steps_ua
            present = choices.picked or steps[desk.chip.model.field(profile.gain.field) or 0]
            choices.picked = stepped(steps, present, direction)
        elif item.kind == "pump" and profile.pump:
            desk.press(f"pump {profile.pump.khz[-1 if direction > 0 else 0]:g}kHz", "pump")
        elif item.kind == "outputs" and profile.backlight.layout:
            self._layout(direction)

    def _sideways(self, direction: int) -> None:
        choices = self._choices
        if choices.item.kind == "outputs":
            choices.output = (choices.output + direction) % len(
                choices.setup.profile.backlight.outputs
            )
        else:
            self._step(direction)

    def _layout(self, direction: int) -> None:
        asked, backlight = self.desk.asked("banks"), self.desk.chip.setup.profile.backlight
        present = (
            self.desk.chip.model.field(backlight.layout or "") if asked is None else int(asked)
        )
        distinct = len({str(layout) for layout in backlight.layouts})
        code = (min(present or 0, distinct - 1) + direction) % distinct
        self.desk.press(f"banks {code}", "banks", code)

    def _toggle(self) -> None:
        asked, choices, bank = self.desk.asked("enable"), self._choices, self._bank()
        chip = self.desk.chip
        enables = chip.model.enables if asked is None else int(asked)
        mask = chip.model.mask(bank) if bank else 1 << choices.output
        if not bank and choices.item.kind != "outputs":
            return
        if enables is None or mask is None:
            self.desk.say("The enables or the layout are unknown. Use the `enable` command.")
            return
        wired = chip.setup.wired_mask
        enables = (
            enables & wired & ~mask if enables & mask else enables & wired | (mask & wired or mask)
        )
        self.desk.press(f"enable {ranges(numbers_in(enables)) or 'none'}", "enable", enables)

    def _enter(self) -> None:
        choices = self._choices
        item, picked, choices.picked = choices.item, choices.picked, None
        verbs = {"bank": f"level {item.name}", "ldo": f"ldo {item.name[3:]}", "outputs": "enable"}
        words = verbs.get(item.kind, item.kind)
        if picked is None:
            self._offer(f"{words} ")
        else:
            value = f"{picked:g}{'V' if item.kind == 'ldo' else 'uA'}" if picked else "off"
            self.desk.press(f"{words} {value}", words)

    def _fade(self) -> None:
        if not (bank := self._bank()):
            self.desk.say("Choose a bank's row to fade it.")
            return
        full = self._currents()[-1]
        ma = 0.0 if self._present_ma(bank, settled=True) >= full - 0.25 else full
        rate_ms = self._choices.rate_ms(self.desk.chip, bank)
        self.desk.press(f"fade {bank.name} {ma:g}mA rate {rate_ms:g}ms", bank.name, ma)

    def _rate(self) -> None:
        choices, chip = self._choices, self.desk.chip
        if choices.item.kind == "flash":
            choices.flash_ms = cycled(FLASH_LENGTHS_MS, choices.flash_ms)
        elif bank := self._bank():
            fade = chip.setup.profile.fade
            rates = (
                sorted(filter(None, fade.rates_ms)) if fade and bank.fade_rate else HOST_RATES_MS
            )
            rate_ms = choices.rates_ms[bank.name] = cycled(rates, choices.rate_ms(chip, bank))
            self.desk.say(f"The next fade of {bank.name} takes {rate_ms:g} ms a step.")

    def _test(self) -> None:
        choices, chip = self._choices, self.desk.chip
        if chip.activity.trial:
            self.desk.press("stop", "test")
        elif bank := self._bank():
            ends = f"0mA {self._currents()[-1]:g}mA"
            self._offer(f"fadetest {bank.name} {ends} rate {choices.rate_ms(chip, bank):g}ms")
        elif choices.item.kind == "flash":
            self._offer(f"flashtest {choices.flash_ma:g}mA {choices.flash_ms}ms times 5")
        else:
            self.desk.say("Choose a bank's row or the flash row to test it.")

    def _detect(self) -> None:
        self.desk.send("detect", patient=False, slot="detect")

    def _arm(self) -> None:
        if self._choices.flash_ma:
            self._choices.armed_until = self.desk.now + ARMED_S
        else:
            self.desk.complain("the bench's max_flash_ma allows no flash.")

    def _fire(self) -> None:
        choices = self._choices
        if self.desk.now < choices.armed_until:
            self.desk.press(f"flash {choices.flash_ma:g}mA {choices.flash_ms}ms", "flash")
        else:
            self.desk.say(f"The flash is not armed: {self.desk.keymap.shown('arm')} arms it.")

    def _spot(self) -> None:
        asked, picked = self.desk.asked("spot"), self._choices.flash_ma
        model = self.desk.chip.model
        lit = (
            asked
            if asked is not None
            else model.flash_since is not None and not model.tripped(self.desk.now)
        )
        assert model.profile.flash is not None
        ma = picked if picked in model.profile.flash.spot_ma else _SPOT_MA
        self.desk.press("spot off" if lit else f"spot {ma or _SPOT_MA:g}mA", "spot", not lit)
