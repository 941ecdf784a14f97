"""The results of `verify` as one HTML page that needs no other file."""

from collections.abc import Iterator
from html import escape

from ..text import printable
from ..version import VERSION
from .plot_svg import plot_svg
from .results import BoardResult, Outcome, Verification

_STYLE = """
:root { color-scheme: light dark; --ink: #1f2328; --faint: #59636e; --rule: #d8dee4; --page: #fff;
  --pass: #1a7f37; --fail: #cf222e; --unsure: #9a6700; --data: #0969da }
@media (prefers-color-scheme: dark) { :root { --ink: #e6edf3; --faint: #9198a1; --rule: #30363d;
  --page: #0d1117; --pass: #3fb950; --fail: #ff7b72; --unsure: #d29922; --data: #58a6ff } }
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--page);
  max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { margin-bottom: 0 } h2 { margin: 2.5rem 0 0 } p { margin: .4rem 0 }
a { color: var(--data) } .about, figcaption, .key { color: var(--faint) }
.outcome { font-size: 1.2rem; font-weight: 600; border-left: 5px solid; padding: .3rem .8rem }
.simulated { border: 2px dashed var(--unsure); padding: .5rem .8rem; margin: 1rem 0 }
.pass { color: var(--pass) } .fail { color: var(--fail) } .unsure { color: var(--unsure) }
table { border-collapse: collapse; width: 100%; margin: 1rem 0 }
th, td { text-align: left; vertical-align: top; padding: .25rem .8rem .25rem 0;
  border-bottom: 1px solid var(--rule) }
td:nth-child(-n+2), th { white-space: nowrap } td:first-child { font-weight: 600 }
.plots { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fill, minmax(19rem, 1fr)) }
figure { margin: 0; break-inside: avoid } figcaption { font-size: .9rem; font-weight: 600 }
svg text { font-size: 13px; fill: var(--faint) } path { fill: none; stroke-linecap: round }
path.grid { stroke: var(--rule) } path.datasheet { stroke: var(--ink) }
path.limit { stroke: var(--unsure); stroke-dasharray: 4 4 }
path.measured { stroke: var(--data); stroke-width: 6 }
path.trace { stroke: var(--data); stroke-width: 2.5 }
"""
_KEY = (
    "Dots are measured, a solid line is the datasheet, and a dashed line is a limit. In a fade the "
    "datasheet's line is scaled to the two ends that were measured."
)


def report_html(board: BoardResult, bench: str, when: str) -> str:
    outcome, results, trouble = board.summary, board.results, board.trouble
    lines = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_text(f'Board verification: {outcome}')}</title>",
        f"<style>{_STYLE}</style>",
        "<h1>Board verification</h1>",
        f'<p class="about">{_text(f"{bench} · {when} · ledbench {VERSION}")}</p>',
        f'<p class="outcome {_colour(board.outcome)}">{_text(outcome)}</p>',
    ]
    if trouble:
        lines.append(f'<p class="fail">{_text(f"It stopped early: {trouble}")}</p>')
    if board.simulated:
        warning = "No board was measured: the chips and the meters are the simulator's."
        lines.append(f'<p class="simulated"><strong>SIMULATED.</strong> {warning}</p>')
    for number, result in enumerate(results if results[1:] else ()):
        link = f'<a href="#chip{number}">{_text(result.setup.name)}</a>'
        summary = _text(BoardResult([result]).summary)
        lines.append(f'<p class="{_colour(result.outcome)}">{link}: {summary}</p>')
    for name, why in board.not_tested.items():
        lines.append(f'<p class="unsure">{_text(f"{name}: not tested, because {why}")}</p>')
    for number, result in enumerate(results):
        lines += _section(number, result)
    return "\n".join([*lines, "</html>\n"])


def _section(number: int, result: Verification) -> Iterator[str]:
    setup, meter = result.setup, result.setup.config.meter
    place = "at the supply" if meter and meter.at_supply else "in the LEDs' lead"
    shunt = f", on {meter.shunt_ohms:g} Ω" if meter and meter.shunt_ohms else ""
    yield f'<h2 id="chip{number}">{_text(f"{setup.name} · {setup.profile.part.upper()}")}</h2>'
    yield f'<p class="about">{_text(f"Meter: {result.meter}, {place}{shunt}.")}</p>'
    yield "<table>\n<tr><th>Verdict<th>Check<th>What was seen"
    for check in result.checks:
        verdict = f'<td class="{check.verdict}">{check.verdict}'
        yield f"<tr>{verdict}<td>{_text(check.name)}<td>{_text(check.message)}"
    yield "</table>"
    yield f"<p><strong>Not tested:</strong> {_text('; '.join(result.not_tested))}.</p>"
    if result.plots:
        yield f'<p class="key">{_KEY}</p>\n<div class="plots">'
        for plot in result.plots:
            yield f"<figure><figcaption>{_text(plot.title)}</figcaption>{plot_svg(plot)}</figure>"
        yield "</div>"


def _colour(outcome: Outcome) -> str:
    return {Outcome.PASSED: "pass", Outcome.NO_CHECK_FAILED: "unsure"}.get(outcome, "fail")


def _text(text: str) -> str:
    return escape(printable(text))
