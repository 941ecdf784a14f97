"""A night as one HTML page that needs no other file, and whose size does not grow with it."""

from bisect import bisect_right
from collections.abc import Sequence
from html import escape
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from ...profiles.bench import ChipSetup
from ..account.night import NightReport
from ..account.night_summary import Item, NightSummary
from ..chips.lanes import TOTAL, UNKNOWN
from ..events import ChipFound, Episode
from ..plots.figure import Figure, fluid_svg
from ..plots.templates import load_template
from ..records.index import is_described
from ..records.indexed import Columns, IndexedRecord, open_indexed
from ..records.night_record import NightRecord
from ..records.reader import reading
from ..records.record import OnProgress
from ..records.recording import setup_of
from ..text.printable import printable
from ..text.units import elapsed, milliamps
from ..version import VERSION
from .night_bench import bench_facts, chip_facts
from .night_drift import drift_in_words
from .night_plots import Window

# With the few chips that a bench can have, these keep the page under 2 MB.
_MOST_CLOSE_UPS, _MOST_LISTED, _MOST_TEXT_BYTES = 12, 100, 700
_COLUMNS, _CLOSE_UP_COLUMNS = 720, 360
_ALL_COLUMNS = 4320  # of the whole night's plots together, and again of the close-ups
_LEAST_MARGIN_S = 3.0  # on each side of an episode


class _Plot(NamedTuple):
    setup: ChipSetup
    figure: Figure | None
    words: str = ""


class _CloseUp(NamedTuple):
    item: Item
    plots: list[_Plot]


def night_html(record: NightRecord, summary: NightSummary, progress: OnProgress) -> str:
    night, episodes = record.night, summary.episodes(_MOST_CLOSE_UPS)
    with reading(record.path) as reader:
        is_watched = reader.is_watched
        recorded_by = reader.version
    with open_indexed(record.path, progress) as indexed:
        found = _chips(record, indexed)
        setups = {name: setup_of(record.config, each) for name, each in found.items()}
        count = min(_COLUMNS, _ALL_COLUMNS // max(1, len(setups)))
        whole = Window(record, indexed, (night.start, night.end), count, list(setups))
        lit = [name for name in setups if _was_lit(whole.columns[name])]
        close_ups: list[_CloseUp] = []
        for each in episodes:
            chips = [setups[name] for name in ([each.chip] if each.chip in setups else lit) if name]
            plots = _close_up(record, indexed, each, chips, episodes)
            close_ups.append(_CloseUp(summary.episode(each), plots))
    troubled = {each.chip for each in night.episodes}
    shown = [name for name in setups if name in lit or name in troubled or whole.metered(name)]
    currents = [_current(whole, setups[name], episodes) for name in shown]
    figures = [plot.figure for plot in currents if plot.figure]
    styles = {style for each in figures for panel in each.panels for style, _ in panel.series}
    all_setups = record.config.setups() | setups
    return load_template(Path(__file__).with_name("night_page.html.j2"))(
        summary=summary,
        night=night,
        name=record.path.name,
        gaps=[_gap_in_words(night, *gap) for gap in whole.gaps],
        column=elapsed(whole.column_s),
        currents=currents,
        styles=styles | {"mark" for each in figures if each.marks},
        unlit={name: _was_unknown(whole.columns[name]) for name in setups if name not in shown},
        close_ups=close_ups,
        drifts=[_drift(whole, each) for each in setups.values() if _has_meter(whole, each)],
        sections={each.title: each for each in summary.sections(_MOST_LISTED)},
        bench=bench_facts(record.config, is_watched=is_watched),
        chips=[(each, chip_facts(each, found.get(name))) for name, each in all_setups.items()],
        recorded_by=str(recorded_by),
        version=VERSION,
        svg=fluid_svg,
        cut=_cut,
    )


def _chips(record: NightRecord, indexed: IndexedRecord) -> dict[str, ChipFound]:
    found = [*indexed.chips(), *record.chips]
    return {each.chip: each for each in found if is_described(record.config, each)}


def _was_lit(columns: Columns) -> bool:
    return any(each and each.most[TOTAL] > 0 for each in columns)


def _was_unknown(columns: Columns) -> bool:
    """Whether there is a whole column in which the current was not known."""
    return any(each and each.most[TOTAL] == UNKNOWN for each in columns) or not any(columns)


def _has_meter(whole: Window, setup: ChipSetup) -> bool:
    return bool(setup.config.meter or whole.metered(setup.name))


def _current(whole: Window, setup: ChipSetup, episodes: Sequence[Episode]) -> _Plot:
    title = f"The current of {_cut(setup.name, 60)} through the night"
    figure = whole.figure(title, whole.panels(setup.name, episodes), tall=True)
    known = [each for each in whole.columns[setup.name] if each and each.least[TOTAL] != UNKNOWN]
    if not known:
        return _Plot(setup, figure, "not known")
    most = max(each.most[TOTAL] for each in whole.columns[setup.name] if each) / 1000
    mean = sum(each.mean[TOTAL] for each in known) / len(known) / 1000
    return _Plot(setup, figure, f"at most {milliamps(most)}, and {milliamps(mean)} on average")


def _close_up(
    record: NightRecord,
    indexed: IndexedRecord,
    episode: Episode,
    setups: Sequence[ChipSetup],
    numbered: Sequence[Episode],
) -> list[_Plot]:
    night, margin_s = record.night, max(_LEAST_MARGIN_S, episode.seconds / 2)
    span = max(night.start, episode.t - margin_s), min(night.end, episode.end + margin_s)
    count = min(_CLOSE_UP_COLUMNS, _ALL_COLUMNS // _MOST_CLOSE_UPS // max(1, len(setups)))
    window = Window(record, indexed, span, count, [each.name for each in setups])
    title = "The current around this episode"
    return [
        _Plot(each, window.figure(title, window.panels(each.name, numbered), tall=False))
        for each in setups
    ]


def _drift(whole: Window, setup: ChipSetup) -> _Plot:
    readings = [each.readings for each in whole.metered(setup.name)]
    if not (words := drift_in_words(readings)):
        return _Plot(setup, None, "There are too few steady readings to say anything of drift.")
    title = "Measured over expected, through the night"
    return _Plot(setup, whole.figure(title, [whole.drift(setup.name)], tall=True), words)


def _gap_in_words(night: NightReport, start: float, end: float) -> str:
    form = "%H:%M:%S" if night.end - night.start < 86400 else "%a %H:%M:%S"
    return f"from {night.clock.text(start, form)} to {night.clock.text(end, form)}"


def _cut(text: str, most_bytes: int = _MOST_TEXT_BYTES) -> str:
    """As much of a text as takes this much room in the page, once it is escaped."""
    sizes = accumulate(len(escape(each).encode()) for each in printable(text[: most_bytes + 1]))
    count = bisect_right(list(sizes), most_bytes)
    return text if count == len(text) else f"{text[:count]}…"
