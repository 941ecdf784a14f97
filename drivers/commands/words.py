"""Splitting a line into words, and reading numbers and quantities from them."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby

from ..errors import UsageError, quoted, suggest

# A quote opens only at the start of a word, so that an apostrophe needs no escape.
_TOKEN = re.compile(r""""([^"]*)"|'([^']*)'|“([^”]*)”|(;)|(#.*)|([^\s;#]+)""")
_NUMBER = r"[-+]?(?:[0-9]{1,12}\.?[0-9]{0,20}|\.[0-9]{1,20})"
_UNITS = {
    "mA": {"ma": 1.0, "ua": 1e-3, "a": 1e3},
    "V": {"v": 1.0, "mv": 1e-3},
    "ms": {"ms": 1.0, "s": 1e3, "us": 1e-3, "min": 6e4, "h": 3.6e6},
    "kHz": {"khz": 1.0, "mhz": 1e3, "hz": 1e-3, "ghz": 1e6},
    "%": {"%": 1.0},
    "C": {"c": 1.0, "°c": 1.0},
}


def split_line(line: str) -> Iterator[tuple[list[str], str]]:
    """The words of each command on a line, and its text as it was typed."""
    for ends, group in groupby(_TOKEN.finditer(line), lambda token: bool(token[4] or token[5])):
        if not ends:
            tokens = list(group)
            yield [t[t.lastindex or 0] for t in tokens], line[tokens[0].start() : tokens[-1].end()]


def typed(words: Iterable[str]) -> str:
    """The text that splits into these words."""
    return " ".join(map(_quoted_if_needed, words))


def _quoted_if_needed(word: str) -> str:
    if re.fullmatch(r"""[^\s;#"'“][^\s;#]*""", word):
        return word
    return f'"{word}"' if '"' not in word else f"'{word}'" if "'" not in word else f"“{word}”"


def without_comment(line: str) -> str:
    return _TOKEN.sub(lambda token: "" if token[5] else token[0], line).strip()


def parse_integer(word: str) -> int | None:
    if re.fullmatch(r"[0-9]{1,12}", word):
        return int(word)
    digits = re.fullmatch(r"(?i)0x([0-9a-f]{1,12})|([0-9a-f]{1,12})h", word)
    return int(digits[1] or digits[2], 16) if digits else None


def choose(word: str, what: str, choices: Collection[str]) -> str:
    for choice in choices:
        if choice.lower() == word.lower():
            return choice
    raise UsageError(f"unknown {what} {quoted(word)}", suggest(word, choices))


class Words:
    """The words of one command, taken from left to right."""

    def __init__(self, words: Sequence[str], usage: str = "") -> None:
        self._words = list(words)
        self.usage = usage

    def __bool__(self) -> bool:
        return bool(self._words)

    def error(self, cause: str, remedy: str = "") -> UsageError:
        return UsageError(cause, remedy or f"Write: {self.usage}")

    def take(self, what: str) -> str:
        if not self._words:
            raise self.error(f"{what} is missing")
        return self._words.pop(0)

    def peek(self) -> str:
        """The next word in lower case, or nothing. It is not taken."""
        return self._words[0].lower() if self._words else ""

    def has_unit(self, unit: str) -> bool:
        """Whether a number with this unit is next."""
        return bool(re.match(rf"\S*[0-9.] ?{re.escape(unit)}( |$)", " ".join(self._words[:2])))

    def values_left(self) -> int:
        """How many words are left, not counting a unit that stands apart from its number."""
        return sum(
            not any(_plain(word) in units for units in _UNITS.values()) for word in self._words
        )

    def rest(self) -> str:
        text, self._words = " ".join(self._words), []
        return text

    def flag(self, word: str) -> bool:
        """Take this word if it is next."""
        found = self.peek() == word
        if found:
            del self._words[0]
        return found

    def choice(self, what: str, choices: Collection[str]) -> str:
        return choose(self.take(f"the {what}"), what, choices)

    def integer(self, what: str, least: int, most: int) -> int:
        value = parse_integer(word := self.take(f"the {what}"))
        if value is None or not least <= value <= most:
            hexadecimal = f" ({most:#04x})" if what in ("register", "value") else ""
            remedy = f"Use a whole number from {least} to {most}{hexadecimal}."
            raise UsageError(f"{quoted(word)} cannot be the {what}", remedy)
        return value

    def quantity(self, what: str, unit: str) -> float:
        """A number with a unit, in `unit`. Only zero needs none."""
        word, units = self.take(f"the {what}"), _UNITS[unit]
        if re.match(r"[0-9]*,[0-9]", word):
            raise self.error(f"{quoted(word)} has a comma", "Write decimals with a point.")
        parts = re.fullmatch(f"({_NUMBER})(.*)", _plain(word))
        number, suffix = (float(parts[1]), parts[2]) if parts else (None, "")
        unit_follows = bool(self._words) and _plain(self._words[0]) in units
        # `10h` is ten hours, but `10h ms` is hexadecimal.
        if (whole := parse_integer(word)) is not None and (unit_follows or suffix not in units):
            number, suffix = whole, ""
        if not suffix and unit_follows:
            suffix = _plain(self._words.pop(0))
        if number is None or (suffix and suffix not in units):
            raise self.error(f"{quoted(word)} is not a {what} in {unit}")
        if number and not suffix:
            raise self.error(f"{quoted(word)} has no unit", f"Write {word}{unit}, for instance.")
        return round(number * units.get(suffix, 1), 9) + 0.0

    def end(self) -> None:
        if self._words:
            raise self.error(f"{quoted(self._words[0])} was not expected")


def _plain(word: str) -> str:
    return word.lower().replace("µ", "u").replace("μ", "u").replace("−", "-")
