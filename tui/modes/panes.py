"""The keys of a chip's pane. Each becomes an ordinary command."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from ...drivers.chips.outputs import ldo_volts
from ...drivers.units import numbers_in, ranges, reading
from ...profiles.chip import Bank
from ..choices import ARMED_S, FLASH_LENGTHS_MS, HOST_RATES_MS, Choices, flash_currents
from .bank_picker import BankPicker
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
        return self.state.choices(self.state.chip)

    def actions(self) -> dict[str, Callable[[], None]]:
        state, profile = self.state, self.state.chip.setup.profile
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
            "resend": lambda: state.press("resend", "resend"),
            "write": lambda: self._offer("write 0x"),
            "reset": lambda: self._offer("reset"),
            "shutdown": lambda: self._offer("shutdown"),
            "detect": self._detect,
        }
        if profile.backlight.layout:
            actions["banks"] = lambda: self.stack.push(BankPicker(self.stack))
        if profile.flash:
            actions |= {"arm": self._arm, "fire": self._fire, "spot": self._spot}
            actions["rearm"] = lambda: state.press("rearm", "spot")
        verb = "confirm" if profile.i2c else "identify"
        return actions | {verb: lambda: state.press(verb, verb)}

    def hints(self) -> Hints:
        """The most useful first, since a narrow footer drops the rest."""
        chip, choices, hint = self.state.chip, self._choices, self.hint
        if self.state.now < choices.armed_until:
            shot = f"FIRE {choices.flash_ma:g} mA for {choices.flash_ms} ms"
            return [hint(shot, "fire"), ("any other key", "disarms")]
        if not chip.confirmed:
            return [hint(f"confirm it is an {chip.setup.profile.part.upper()}", "confirm")]
        trial = chip.activity.trial
        hints = [hint(f"stop the test of {trial.target}", "test")] if trial else []
        first, later = self._row_hints()
        hints += [*first, hint("row", "up", "down")]
        if choices.flash_ma:
            spot = "spot off" if self._spot_is_lit() else f"spot {self._spot_ma():g} mA"
            hints += [hint("arm flash", "arm"), hint(spot, "spot")]
        hints += [hint("banks", "banks")] * bool(chip.setup.profile.backlight.layout)
        others = [hint("registers", "inspect"), hint("log", "log"), hint("palette", "palette")]
        return hints + later + others

    def _row_hints(self) -> tuple[Hints, Hints]:
        chip, choices, hint = self.state.chip, self._choices, self.hint
        item, testing = choices.item, bool(chip.activity.trial)
        if bank := self._bank():
            first = [hint(f"fade to {self._fade_target(bank):g} mA", "fade")]
            later = [
                hint(f"use {self._next_rate(bank):g} ms steps", "rate"),
                hint("fade test", "test"),
            ]
            switch = hint("turn off" if chip.model.enabled(bank) else "turn on", "toggle")
            switches = bool((chip.model.mask(bank) or 0) & chip.setup.wired_mask)
            return [*first, hint("level", "more", "less")], later * (not testing) + [
                switch
            ] * switches
        match item.kind:
            case "outputs":
                name = chip.setup.profile.backlight.outputs[choices.output]
                on = (chip.model.enables or 0) >> choices.output & 1
                works = (
                    chip.model.enables is not None and chip.setup.wired_mask >> choices.output & 1
                )
                switch = [hint(f"turn {name} {'off' if on else 'on'}", "toggle")] * works
                return [*switch, hint("output", "left", "right")], []
            case "flash" if choices.flash_ma:
                length = hint(f"use {cycled(FLASH_LENGTHS_MS, choices.flash_ms)} ms", "rate")
                later = [length, hint("flash test", "test")] * (not testing)
                return [hint("current", "more", "less")], later
            case "ldo" | "gain" if choices.picked is not None:
                value = (
                    reading(item.name, choices.picked) if item.name else f"{choices.picked:g} µA"
                )
                return [hint(f"send {value}", "enter"), hint("pick", "more", "less")], []
            case "ldo" | "gain":
                return [hint(f"pick a {'voltage' if item.name else 'gain'}", "more", "less")], []
            case "pump":
                return [hint("frequency", "more", "less")], []
            case _:
                return [], []

    def _offer(self, words: str) -> None:
        """For what needs a value, or a second thought."""
        self.stack.push(CommandLine(self.stack, f"{self.state.chip.setup.name} {words}"))

    def _move(self, rows: int) -> None:
        choices = self._choices
        choices.row, choices.picked = (choices.row + rows) % len(choices.items), None

    def _bank(self) -> Bank | None:
        item = self._choices.item
        return self.state.chip.setup.profile.banks[item.name] if item.kind == "bank" else None

    def _currents(self) -> list[float]:
        setup = self.state.chip.setup
        gain = setup.profile.gain
        steps = (
            [n * gain.steps_ua[-1] / 1000 for n in range(gain.max_code + 1)]
            if gain
            else setup.profile.levels.values()
        )
        return sorted({0.0, *(ma for ma in steps if ma <= setup.max_ma)})

    def _present_ma(self, bank: Bank, *, settled: bool) -> float:
        """Where the bank is, or where it is heading."""
        if (asked := self.state.asked(bank.name)) is not None:
            return asked
        chip = self.state.chip
        if not chip.model.enabled(bank):
            return 0.0
        if not settled:
            return chip.model.level_ma(bank, self.state.now) or 0.0
        if fade := chip.activity.host_fades.get(bank.name):
            return fade.path_ma[-1]
        return chip.activity.queued_ma.get(bank.name, chip.model.target_ma(bank) or 0.0)

    def _step(self, direction: int) -> None:
        state, choices = self.state, self._choices
        setup, item = state.chip.setup, choices.item
        profile = setup.profile
        if bank := self._bank():
            # A shared gain may leave an output up to half a step from what was asked.
            slack = profile.gain.steps_ua[-1] / 2000 if profile.gain else 1e-9
            ma = stepped(self._currents(), self._present_ma(bank, settled=False), direction, slack)
            state.press(f"level {bank.name} {ma:g}mA", bank.name, ma)
        elif item.kind == "flash" and choices.flash_ma:
            choices.flash_ma = stepped(flash_currents(setup), choices.flash_ma, direction)
        elif item.kind == "ldo":
            ldo = profile.ldos_by_name[item.name]
            present = ldo_volts(state.chip.model, ldo) if choices.picked is None else choices.picked
            choices.picked = stepped(
                [0.0, *setup.allowed_volts(item.name)], present or 0, direction
            )
        elif item.kind == "gain" and profile.gain:
            steps = profile.gain.steps_ua
            present = choices.picked or steps[state.chip.model.field(profile.gain.field) or 0]
            choices.picked = stepped(steps, present, direction)
        elif item.kind == "pump" and profile.pump:
            state.press(f"pump {profile.pump.khz[-1 if direction > 0 else 0]:g}kHz", "pump")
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
        asked, backlight = self.state.asked("banks"), self.state.chip.setup.profile.backlight
        present = (
            self.state.chip.model.field(backlight.layout or "") if asked is None else int(asked)
        )
        distinct = len({str(layout) for layout in backlight.layouts})
        code = (min(present or 0, distinct - 1) + direction) % distinct
        self.state.press(f"banks {code}", "banks", code)

    def _toggle(self) -> None:
        asked, choices, bank = self.state.asked("enable"), self._choices, self._bank()
        chip = self.state.chip
        enables = chip.model.enables if asked is None else int(asked)
        mask = chip.model.mask(bank) if bank else 1 << choices.output
        if not bank and choices.item.kind != "outputs":
            return
        if enables is None or mask is None:
            self.state.say("The enables or the layout are unknown. Use the `enable` command.")
            return
        wired = chip.setup.wired_mask
        enables = (
            enables & wired & ~mask if enables & mask else enables & wired | (mask & wired or mask)
        )
        self.state.press(f"enable {ranges(numbers_in(enables)) or 'none'}", "enable", enables)

    def _enter(self) -> None:
        choices = self._choices
        item, picked, choices.picked = choices.item, choices.picked, None
        verbs = {"bank": f"level {item.name}", "ldo": f"ldo {item.name[3:]}", "outputs": "enable"}
        words = verbs.get(item.kind, item.kind)
        if picked is None:
            self._offer(f"{words} ")
        else:
            value = f"{picked:g}{'V' if item.kind == 'ldo' else 'uA'}" if picked else "off"
            self.state.press(f"{words} {value}", words)

    def _fade_target(self, bank: Bank) -> float:
        full = self._currents()[-1]
        return 0.0 if self._present_ma(bank, settled=True) >= full - 0.25 else full

    def _next_rate(self, bank: Bank) -> float:
        fade = self.state.chip.setup.profile.fade
        rates = sorted(filter(None, fade.rates_ms)) if fade and bank.fade_rate else HOST_RATES_MS
        return cycled(rates, self._choices.rate_ms(self.state.chip, bank))

    def _fade(self) -> None:
        if not (bank := self._bank()):
            self.state.say("Choose a bank's row to fade it.")
            return
        ma = self._fade_target(bank)
        rate_ms = self._choices.rate_ms(self.state.chip, bank)
        self.state.press(f"fade {bank.name} {ma:g}mA rate {rate_ms:g}ms", bank.name, ma)

    def _rate(self) -> None:
        choices, chip = self._choices, self.state.chip
        if choices.item.kind == "flash":
            choices.flash_ms = cycled(FLASH_LENGTHS_MS, choices.flash_ms)
        elif bank := self._bank():
            rate_ms = choices.rates_ms[bank.name] = self._next_rate(bank)
            test = " The running test keeps its own pace." * bool(chip.activity.trial)
            self.state.say(f"The next fade of {bank.name} takes {rate_ms:g} ms a step.{test}")

    def _test(self) -> None:
        choices, chip = self._choices, self.state.chip
        if chip.activity.trial:
            self.state.press("stop", "test")
        elif bank := self._bank():
            ends = f"0mA {self._currents()[-1]:g}mA"
            self._offer(f"fadetest {bank.name} {ends} rate {choices.rate_ms(chip, bank):g}ms")
        elif choices.item.kind == "flash":
            self._offer(f"flashtest {choices.flash_ma:g}mA {choices.flash_ms}ms times 5")
        else:
            self.state.say("Choose a bank's row or the flash row to test it.")

    def _detect(self) -> None:
        self.state.send("detect", patient=False, slot="detect")

    def _arm(self) -> None:
        if self._choices.flash_ma:
            self._choices.armed_until = self.state.now + ARMED_S
        else:
            self.state.complain("the bench's max_flash_ma allows no flash.")

    def _fire(self) -> None:
        choices = self._choices
        if self.state.now < choices.armed_until:
            self.state.press(f"flash {choices.flash_ma:g}mA {choices.flash_ms}ms", "flash")
        else:
            self.state.say(f"The flash is not armed: {self.state.keymap.shown('arm')} arms it.")

    def _spot_is_lit(self) -> bool:
        asked, model = self.state.asked("spot"), self.state.chip.model
        if asked is not None:
            return bool(asked)
        return model.flash_since is not None and not model.tripped(self.state.now)

    def _spot_ma(self) -> float:
        picked, flash = self._choices.flash_ma, self.state.chip.setup.profile.flash
        return picked if picked and flash and picked in flash.spot_ma else _SPOT_MA

    def _spot(self) -> None:
        lit = self._spot_is_lit()
        self.state.press("spot off" if lit else f"spot {self._spot_ma():g}mA", "spot", not lit)
