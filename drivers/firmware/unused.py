"""Dropping from C source what nothing in it uses, so that templates need not know what that is."""

import re

COMMENT = r"/\*(?:[^*]|\*(?!/))*\*/"
# Each has its name in a group. They rely on the templates' layout, with braces in the first column.
_KINDS = (
    r"\#define (\w+).*\n",
    r"static [^\n=(]*?(\w+)\(.*\)(?:;.*\n|.*\n\{\n(?:.*\n)*?\}\n)",
    r"static (?:(?:const )?struct \w* ?\{\n(?:[^}\n].*\n|\n)*\} |[^\n(){=,]*?)\*?(\w+)(?:\[\w*\])*"
    r"(?:;.*\n| TABLE = \{\n(?:.*\n)*?\};\n)",
)
_DEFINITION = re.compile(rf"(?m)^(?:(?!/\* ----){COMMENT}\n)?(?:{'|'.join(_KINDS)})")
_STATE = re.compile(r"(?m)^static struct \w* ?\{\n(?:[^}\n].*\n|\n)*")
_MEMBER = re.compile(rf"(?m)^(?:    {COMMENT}\n)?    [\w ]+ (\w+)(?: : 1|\[\d+\])?;.*\n")


def without_unused(source: str) -> str:
    """The source without the macros, static definitions and members of its state that go unused."""
    uses: dict[str, set[str]] = {}
    for found in _DEFINITION.finditer(source):
        uses.setdefault(_name(found), set()).update(_words(found[0]))
    used = _words(_DEFINITION.sub("", source))
    while more := {word for name in used & uses.keys() for word in uses[name]} - used:
        used |= more
    source = _DEFINITION.sub(lambda found: found[0] * (_name(found) in used), source)
    members = set(re.findall(r"(?:\.|->)(\w+)", re.sub(COMMENT, "", source)))

    def without_unused_members(state: re.Match[str]) -> str:
        return _MEMBER.sub(lambda member: member[0] * (member[1] in members), state[0])

    return re.sub(r"\n{3,}", "\n\n", _STATE.sub(without_unused_members, source))


def _name(definition: re.Match[str]) -> str:
    return definition[definition.lastindex or 0]


def _words(code: str) -> set[str]:
    """The names in this code, apart from those of members."""
    return set(re.findall(r"(?<![.\w])(?<!->)[A-Za-z_]\w*", re.sub(COMMENT, "", code)))
