"""Removing from C source the code that a board's features leave dead.

The templates are plain C, in which `(FEATURE && ...)` guards what only some boards have. A compiler
would drop the same code, but only if every name in it existed.
"""

import re
from collections.abc import Mapping
from functools import reduce
from itertools import count

from .unused import COMMENT

_BRACKETS = reduce(lambda inner, _: rf"\((?:[^()]|{inner})*+\)", range(6), r"\([^()]*\)")
_TERMS = rf"(?:[^()|?:,]|\|(?!\|)|{_BRACKETS})*+"  # with no operator that binds less than &&
# These rely on the templates' layout. The first group is the indent of a statement.
_START = r"(?m)^( +)(?:/\*\d+\*/\n\1)?"
_BLOCK = r" \{.*\n(?:\1 .*\n|\n)*+\1\}"
_FOLDS = (
    (r" \|\| \(false\)(?=[);]| \|\|)| && !\(false\)(?=[);]| &&)", ""),
    (r"(?<=\()(?:\(false\) \|\| |!\(false\) && )", ""),
    (rf"(?<![&|=!<>]{{2}} )(?<!!)\(false\)\s+\? {_TERMS}: ", ""),
    (rf"{_START}(?:if \(false\)|for \(.*; \(false\);.*\)){_BLOCK}\n", ""),
    (rf"{_START}if \(false\){_BLOCK} else ", r"\1"),
    (rf"(?m)^( +)\}} else if \(false\){_BLOCK}", r"\1}"),
    (r"(?m)^( +)EACH_\w+\(.*\) \{\n\1\}\n", ""),
)


def folded(source: str, features: Mapping[str, bool]) -> str:
    """The source with each guard worked out, and without the branches that can never be taken."""
    on = "|".join(["true", *(name for name in features if features[name])])
    off = "|".join(["false", *(name for name in features if not features[name])])
    guards = (rf"\((?:{on}) && ", "("), (rf"\((?:{off})(?: &&{_TERMS})?\)", "(false)")
    # A comment may hold a user's text, so its number stands in for it meanwhile.
    comments, numbers = re.findall(COMMENT, source), count()
    source, before = re.sub(COMMENT, lambda _: f"/*{next(numbers)}*/", source), ""
    while source != before:
        before = source
        for pattern, replacement in (*guards, *_FOLDS):
            source = re.sub(pattern, replacement, source)
    return re.sub(r"/\*(\d+)\*/", lambda number: comments[int(number[1])], source)
