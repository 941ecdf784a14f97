"""One board's results as rows for the table of boards."""

from collections.abc import Iterator
from datetime import datetime

from ...profiles.bench import BenchConfig
from .results import BoardResult, Verification

BoardRow = dict[str, str | float | datetime | None]  # by column; one that is left out is empty
NUMBER_COLUMNS = ("value", "least", "most", "error")
COLUMNS = (
    *("serial", "board outcome", "source", "time", "chip", "part", "check", "verdict"),
    *("quantity", "value", "unit", "least", "most", "error", "message"),
)


def board_rows(board: BoardResult, config: BenchConfig, when: datetime) -> list[BoardRow]:
    """A row for the board, and then each chip's. All repeat the serial, so they can be sorted."""
    parts = {name: setup.profile.part.upper() for name, setup in config.setups().items()}
    asked = [*(result.setup.name for result in board.results), *board.unreached]
    stopped = f". {board.trouble_in_words}" if board.trouble_in_words else ""
    rows: list[BoardRow] = [
        {
            "chip": " ".join(asked),
            "part": " ".join(parts[name] for name in asked),
            "check": "board",
            "verdict": board.outcome.value,
            "message": board.summary + stopped,
        }
    ]
    for result in board.results:
        name = result.setup.name
        rows += ({"chip": name, "part": parts[name], **row} for row in _chip_rows(result))
    for row in rows if board.by_eye else ():
        if row["verdict"] != "unsure":
            row["quantity"] = "seen"
    for name, why in board.not_tested.items():
        verdict = {"check": "chip", "verdict": "not tested", "message": why}
        # A chip that was only detected goes by the name of its part.
        rows.append({"chip": name, "part": parts.get(name, name.upper()), **verdict})
    common: BoardRow = {
        "serial": board.serial,
        "board outcome": board.outcome.value,
        "source": "SIMULATED" if board.simulated or config.backend == "sim" else "hardware",
        "time": when,
    }
    return [common | row for row in rows]


def _chip_rows(result: Verification) -> Iterator[BoardRow]:
    witness = f"Meter: {result.meter}"
    if result.by_eye:
        witness = f"Not tested: {'; '.join(result.not_tested)}"
    about = f"{BoardResult([result]).summary}. {witness}"
    yield {"check": "chip", "verdict": result.outcome.value, "message": about}
    for check in result.checks:
        row: BoardRow = {"check": check.name, "verdict": check.verdict, "message": check.message}
        if found := result.quantities.get(check.name):
            row |= {"quantity": found.name, "value": found.value, "unit": found.unit}
            row |= {"least": found.least, "most": found.most, "error": found.error}
        yield row
    # A finished run has already listed the checks that it skipped.
    for name in () if result.finished else result.pending:
        yield {"check": name, "verdict": "unsure", "message": "not run, because the run stopped"}
