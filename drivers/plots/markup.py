"""Templates of SVG and HTML, in which users' text stays text."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from ..text.printable import printable


@cache
def load_template(path: Path) -> Callable[..., str]:
    """A function that fills the template from its keyword arguments, each escaped."""
    from jinja2 import StrictUndefined, Template  # slow to import, and most runs draw nothing

    return Template(
        path.read_text(encoding="utf-8"),
        autoescape=True,
        finalize=_legal_in_xml,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    ).render


def _legal_in_xml(value: object) -> object:
    # Finished markup is a subclass of str, and must keep its type or be escaped twice.
    return printable(value) if type(value) is str else value
