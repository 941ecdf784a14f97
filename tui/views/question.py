"""A question of `verify by-eye` in words, and the simulator's LEDs for the user to look at."""

from ...drivers.chips.lightness import lightness
from ...drivers.chips.snapshot import ChipSnapshot
from ...drivers.events import Question
from ...drivers.text.printable import printable
from ..state.findings import VerifyRun
from .text import ACCENT, DIM, PICKED, PLAIN, Row, wrap
from .verify_results import check_rows

ANSWERS = {"blinks": "0-9, r again", "fades": "y, n, r again"}
_BAR = 16


def simulated_lamps(chip: ChipSnapshot, now: float) -> str:
    """The simulated LEDs on one line, with a bar as long as the brightest looks."""
    profile, outputs = chip.setup.profile, chip.outputs(now)
    currents = [outputs[name] or 0.0 for name in profile.backlight.outputs]
    lamps = " ".join("●" if ma else "○" for ma in currents)
    share = min(1.0, lightness(max(currents), chip.setup.max_ma or 1.0) / 100)
    return f"SIMULATED {lamps} {'█' * round(share * _BAR):<{_BAR}}"


def question_sheet(
    chip: ChipSnapshot,
    now: float,
    how: str,
    watch: str,
    question: Question | None,
    run: VerifyRun | None,
    width: int,
    height: int,
) -> list[Row]:
    """What to do now, above the latest results. Only a simulated chip's light is drawn."""
    rows = wrap(_sentence(how), width, DIM)
    rows.append(Row())
    if chip.simulated:
        rows.append([(simulated_lamps(chip, now), PLAIN)])
        rows.append(Row())
    if question:
        rows += wrap(f"▸ {printable(question.message)}  [{ANSWERS[question.asks]}]", width, ACCENT)
    else:
        rows += wrap(f"  {_sentence(watch)}", width, PICKED) or [Row()]
    results = check_rows(run.result.checks if run else [], width)
    rows.append(Row())
    return rows + results[max(0, len(results) + len(rows) - height) :]


def _sentence(text: str) -> str:
    return text and printable(f"{text[0].upper()}{text[1:]}.")
