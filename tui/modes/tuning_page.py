"""The keys of the tuning page, on which a light is tuned by eye while the real LED follows."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ...drivers.errors import UsageError
from ..sending.tuner import Tuner, Version
from ..state.design import FADE, Design, FlashDesign
from ..state.targets import free_targets
from ..views.tuning_sheet import LaneView, SettingView, TuningSheet
from . import tuning_edits as edits
from .flash_keys import arm, fire, say_how_to_fire
from .mode import Actions, Hints, Mode, ModeStack
from .next_values import beside
from .tuning_settings import Setting, in_shape, settings_of

_MOST_LANES = 4


class _PageRow(NamedTuple):
    lane: int
    setting: Setting
    is_bank: bool = False  # it chooses the lane's bank

    @property
    def key(self) -> tuple[int, int | None, str]:
        return self.lane, self.setting.step, self.setting.colour + self.setting.name


class TuningPage(Mode):
    """Each change plays at once, enter takes the version that plays, and esc undoes them all."""

    scope = "pattern"
    legend = (
        "The LED follows every change, but a flash fires only by its own two keys. The page holds "
        "two versions, A and B, and B starts as a copy of A. The plot is in lightness: the line is "
        "what the chip's steps make of it, the dots are the curve that you asked for or the other "
        "version, and ● is now. The command at the foot plays the same light. esc closes the page, "
        "and puts back what was there before."
    )
    key_help = {
        "more": "raise the setting",
        "less": "lower the setting",
        "right": "raise the setting",
        "left": "lower the setting",
        "toggle": "play it again from its start",
        "enter": "take this version, and close",
        "next_pane": "change between A and B",
        "fade": "make it a fade",
        "banks": "add another bank, in time with this",
        "arm": "arm the flash for 3 s",
        "log": "",
    }

    def __init__(self, stack: ModeStack) -> None:
        super().__init__(stack)
        self._tuner = Tuner(self.state)
        self.state.run_for = self._tuner.run_for
        self._row = 0

    def actions(self) -> Actions:
        tuner = self._tuner
        tuner.follow()
        actions: Actions = {
            "up": lambda: self._move(-1),
            "down": lambda: self._move(1),
            "more": lambda: self._change(1),
            "less": lambda: self._change(-1),
            "right": lambda: self._change(1),
            "left": lambda: self._change(-1),
            "add_step": self._add_step,
            "remove": self._remove,
            "step_earlier": lambda: self._edit(partial(edits.with_step_moved, direction=-1)),
            "step_later": lambda: self._edit(partial(edits.with_step_moved, direction=1)),
            "next_pane": self._other_version,
            "enter": self._take,
            "log": self._ask_how_to_close,
        }
        if tuner.is_flash:
            actions |= {
                "arm": lambda: arm(self.state),
                "fire": lambda: fire(self.state, tuner.fire),
            }
            actions["toggle"] = lambda: say_how_to_fire(self.state)
        else:
            actions |= {
                "toggle": tuner.play_again,
                "fade": self._make_fade,
                "banks": self._add_lane,
            }
            actions["swap"] = lambda: self._put(edits.swapped(self._design))
        return {name: partial(self._or_complain, action) for name, action in actions.items()}

    def type_key(self, key: str) -> bool:
        if chooses_chip := key in tuple("123456789"):
            self._ask_how_to_close()
        return chooses_chip

    def choose_entry(self, index: int) -> None:
        self._row = index

    def scroll(self, rows: int) -> None:
        self._row = max(0, self._row + (1 if rows > 0 else -1))

    def hints(self) -> Hints:
        hint, tuner = self.hint, self._tuner
        tuner.follow()
        tune = [hint("row", "up", "down"), hint("change", "more", "less")]
        steps = [hint("remove", "remove"), hint("move", "step_earlier", "step_later")]
        if tuner.is_flash and self.state.now < self.state.chip_choices.armed_until:
            return [hint(f"FIRE {'AB'[tuner.playing]}", "fire"), ("any other key", "disarms")]
        if tuner.is_flash:
            return [hint("arm", "arm"), *tune, hint("pulse", "add_step"), *steps]
        banks = [hint("bank", "banks"), hint("swap", "swap")]
        if tuner.is_fade:
            return [*tune, *banks]
        if self._chosen.setting.step is None:
            return [*tune, hint("fade", "fade"), hint("step", "add_step"), *banks]
        return [*tune, hint("step", "add_step"), *steps, *banks]

    def leave(self) -> None:
        self._tuner.take_back()
        self.state.run_for = None

    def sheet(self, *, glow: bool = False) -> TuningSheet:
        """All that the page shows at this moment."""
        tuner = self._tuner
        tuner.follow()
        rows = self._rows(tuner.version)
        self._row = min(self._row, len(rows) - 1)
        others = {row.key: row.setting for row in self._rows(tuner.other or ())}
        settings = [
            SettingView(
                row.setting.name,
                (row.setting.value, row.setting.aside),
                (other.value, other.aside) if (other := others.get(row.key)) else None,
            )
            for row in rows
        ]
        lanes = [
            LaneView(
                tuner.chip(design),
                design.target,
                tuner.preview(design),
                tuner.preview(tuner.other[n]) if tuner.other else None,
            )
            for n, design in enumerate(tuner.version)
        ]
        about = lanes, rows[self._row].lane, settings, self._row, tuner.command, tuner.playing
        return TuningSheet(self.state.now, *about, tuner.progress(), self._closing_hints(), glow)

    @property
    def _chosen(self) -> _PageRow:
        rows = self._rows(self._tuner.version)
        return rows[min(self._row, len(rows) - 1)]

    @property
    def _design(self) -> edits.Lane:
        return self._tuner.version[self._chosen.lane]

    def _rows(self, version: Version) -> list[_PageRow]:
        rows, tuner = list[_PageRow](), self._tuner
        for lane, design in enumerate(version):
            if len(version) > 1:
                bank = Setting("bank", f"{design.chip} {design.name}", partial(_unchanged, design))
                rows.append(_PageRow(lane, bank, is_bank=True))
            own = settings_of(design, tuner.chip(design).setup, tuner.preview)
            rows += (_PageRow(lane, setting) for setting in own)
        return rows

    def _closing_hints(self) -> Hints:
        again = [] if self._tuner.is_flash else [self.hint("again", "toggle")]
        return [
            self.hint("A or B", "next_pane"),
            *again,
            self.hint("done", "enter"),
            ("esc", "back"),
        ]

    def _or_complain(self, action: Callable[[], object]) -> None:
        try:
            action()
        except UsageError as error:
            self.state.complain(str(error))

    def _move(self, rows: int) -> None:
        self._row = (self._row + rows) % len(self._rows(self._tuner.version))

    def _choose(self, lane: int, step: int | None, name: str = "") -> None:
        """Go to a setting, or with no name to the first of a step, if the design has it."""
        rows = enumerate(self._rows(self._tuner.version))
        own = (
            n
            for n, row in rows
            if row.key[:2] == (lane, step)
            and row.key[2] != "gap" * (not name)
            and name in ("", row.key[2])
        )
        self._row = next(own, self._row)

    def _change(self, direction: int) -> None:
        if (row := self._chosen).is_bank:
            self._next_bank(row.lane, direction)
        else:
            self._put(row.setting.change(direction))

    def _put(self, design: edits.Lane) -> None:
        """Play a new design in the chosen lane, with the other lanes in time with it."""
        tuner, key = self._tuner, self._chosen.key
        version, is_new_time = (
            list(tuner.version),
            self._timing(design) != self._timing(self._design),
        )
        for n, other in enumerate(version):
            if n == key[0]:
                version[n] = design
            elif is_new_time and isinstance(design, Design) and isinstance(other, Design):
                length_ms = tuner.preview(design).length_s * 1000
                version[n] = edits.in_time_with(other, design, tuner.chip(other).setup, length_ms)
        tuner.change(tuple(version))
        self._choose(*key)

    def _timing(self, design: edits.Lane) -> tuple[object, ...]:
        length_s = round(self._tuner.preview(design).length_s, 3)
        return (design.shape == FADE, design.times, length_s) if isinstance(design, Design) else ()

    def _edit(self, edit: Callable[[edits.Lane, int], edits.Edit]) -> None:
        row = self._chosen
        design, step = edit(self._design, row.setting.step or 0)
        self._put(design)
        self._choose(row.lane, step)

    def _add_step(self) -> None:
        self._edit(partial(edits.with_new_step, setup=self._tuner.chip(self._design).setup))

    def _remove(self) -> None:
        row = self._chosen
        if row.setting.step is not None:
            self._edit(edits.without_step)
        elif row.is_bank:
            self._tuner.change_lanes(lambda lanes: lanes[: row.lane] + lanes[row.lane + 1 :])
            self._row = 0
        else:
            self.state.say("Choose the row of a step or of a bank to remove it.")

    def _make_fade(self) -> None:
        design = self._design
        assert isinstance(design, Design)
        self._put(in_shape(design, FADE, self._tuner.chip(design).setup))

    def _targets_beside(self, taken: Version) -> list[tuple[str, str]]:
        chips = sorted(
            self.state.snapshot.chips, key=lambda c: c.setup.name != self._tuner.version[0].chip
        )
        return free_targets(chips, [(design.chip, design.target) for design in taken])

    def _moved(self, design: edits.Lane, chip: str, target: str) -> Design:
        assert isinstance(design, Design)
        setup = self._tuner.chip(replace(design, chip=chip)).setup
        return edits.moved_to(design, setup, target, self._tuner.preview(design).length_s * 1000)

    def _add_lane(self) -> None:
        version, lane = self._tuner.version, self._chosen.lane
        if len(version) == _MOST_LANES:
            raise UsageError(f"the page has room for {_MOST_LANES} banks")
        if not (free := self._targets_beside(version)):
            raise UsageError("no other bank has an LED", "Choose a layout with `banks` first.")
        self._tuner.change_lanes(lambda lanes: (*lanes, self._moved(lanes[lane], *free[0])))
        self._choose(len(version), None, "bank")

    def _next_bank(self, lane: int, direction: int) -> None:
        version = self._tuner.version
        here = version[lane].chip, version[lane].target
        free = self._targets_beside(version[:lane] + version[lane + 1 :])
        if (place := beside(list(dict.fromkeys([*free, here])), here, direction)) != here:
            self._tuner.change_lanes(
                lambda lanes: (*lanes[:lane], self._moved(lanes[lane], *place), *lanes[lane + 1 :])
            )

    def _other_version(self) -> None:
        key = self._chosen.key
        self._tuner.play_the_other()
        self._choose(*key)

    def _take(self) -> None:
        state, tuner, shown = self.state, self._tuner, self.state.keymap.shown
        tuner.take()
        self.stack.pop()
        state.history.add(tuner.command)
        fires = f"{shown('arm')} {shown('fire')} fires it, and " * isinstance(
            tuner.version[0], FlashDesign
        )
        state.say(f"{tuner.command} ({fires}{shown('command')}keep FILE saves it)")

    def _ask_how_to_close(self) -> None:
        enter = self.state.keymap.shown("enter")
        self.state.say(f"Close the page first: {enter} takes this version, and esc goes back.")


def _unchanged(design: edits.Lane, _direction: int) -> edits.Lane:
    return design
