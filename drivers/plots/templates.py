"""Filling Jinja templates. In SVG and HTML, users' text is escaped."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from ..text.printable import printable


@cache
def load_template(path: Path, *, is_markup: bool = True) -> Callable[..., str]:
    """A function that fills the template from its keyword arguments.

    A template may extend or include those of its own folder, and those of this one.
    """
    import jinja2  # slow to import, and most runs fill no template

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([path.parent, Path(__file__).parent]),
        autoescape=is_markup,
        finalize=_legal_in_xml if is_markup else None,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(path.name).render


def _legal_in_xml(value: object) -> object:
    # Finished markup is a subclass of str, and must keep its type or be escaped twice.
    return printable(value) if type(value) is str else value
