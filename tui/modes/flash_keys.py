"""The two keys that fire a flash, in a pane and on the tuning page."""

from collections.abc import Callable

from ..state.app_state import AppState
from ..state.choices import ARMED_S


def arm(state: AppState) -> None:
    if state.chip_choices.flash_ma:
        state.chip_choices.armed_until = state.now + ARMED_S
    else:
        state.complain(
            "the bench file's max_flash_ma allows no flash. Raise it if an LED is fitted."
        )


def fire(state: AppState, send: Callable[[], None]) -> None:
    if state.now < state.chip_choices.armed_until:
        send()
    else:
        state.say(f"The flash is not armed: {state.keymap.shown('arm')} arms it.")


def say_how_to_fire(state: AppState) -> None:
    first, second = (state.keymap.shown(action) for action in ("arm", "fire"))
    state.say(f"Tuning never fires the flash: {first} and then {second} do.")
