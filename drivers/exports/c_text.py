"""Making users' text safe in C, as distinct identifiers or inside a comment."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import chain, count

_LONGEST_NAME = 32


def c_comment(text: str) -> str:
    """Plain ASCII that cannot end the comment, open another or form a trigraph."""
    return re.sub(r"[^ -~]|[*?\\]", "_", text.replace("µ", "u").replace("→", "to"))


def c_names(names: Sequence[str], fallback: str) -> list[str]:
    """A distinct lower-case identifier for each name. In a clash, one that needed no edit wins."""
    wanted = [_identifier(name) or fallback for name in names]
    given: dict[int, str] = {}
    for index in sorted(range(len(names)), key=lambda n: wanted[n] != names[n]):
        numbered = (name for n in count(2) if (name := f"{wanted[index]}_{n}") not in wanted)
        given[index] = next(n for n in chain([wanted[index]], numbered) if n not in given.values())
    return [given[index] for index in range(len(names))]


def _identifier(name: str) -> str:
    """A name as part of a C identifier, with no doubled underscore, which C++ reserves."""
    decomposed = unicodedata.normalize("NFKD", name)
    letters = "".join(c for c in decomposed if not unicodedata.combining(c))
    return re.sub(r"[^a-z0-9]+", "_", letters.casefold())[:_LONGEST_NAME].strip("_")
