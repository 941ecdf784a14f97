"""The commands that name a state of the bench, compare states, and go back to one."""

from ..errors import UsageError, quoted
from .command import BenchVerb, Command, Trait, bench_verb
from .words import Words

MAX_NAME = 40


class Mark(Command, frozen=True):
    traits = Trait.REPORTS | Trait.INSTANT
    name: str


@bench_verb("mark NAME", "name this moment, and what every chip is doing")
def mark(words: Words) -> Command:
    return Mark(_name(words))


class GoBack(Command, frozen=True):
    """A command that brings back an earlier state."""

    @property
    def is_undoable(self) -> bool:
        return False  # it moves its own steps


class Restore(GoBack, frozen=True):
    traits = Trait.ON_BANKS | Trait.REPLACES
    name: str


@bench_verb("restore MARK", "bring back the lights and rails of a mark")
def restore(words: Words) -> Command:
    return Restore(_name(words))


class Undo(GoBack, frozen=True):
    traits = Trait.ON_BANKS | Trait.REPLACES


undo = BenchVerb("undo", "take back your last change", lambda _: Undo())


class Redo(GoBack, frozen=True):
    traits = Trait.ON_BANKS | Trait.REPLACES


redo = BenchVerb("redo", "make the change that you took back again", lambda _: Redo())


class Compare(Command, frozen=True):
    traits = Trait.REPORTS | Trait.INSTANT
    first: str
    second: str | None = None  # None for the present


@bench_verb("compare MARK [MARK]", "list how the present, or another mark, differs from a mark")
def compare(words: Words) -> Command:
    return Compare(_name(words), _name(words) if words else None)


def _name(words: Words) -> str:
    name = words.take("the mark's name")
    if not (0 < len(name) <= MAX_NAME and name.isprintable() and name == name.strip()):
        remedy = f"Use 1 to {MAX_NAME} letters, digits or signs."
        raise UsageError(f"{quoted(name)} cannot be the name of a mark", remedy)
    return name.lower()
