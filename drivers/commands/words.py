"""Splitting a line into words, and reading numbers and quantities from them."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from ..errors import UsageError, quoted, suggest
from ..files.paths import user_path

# A quote opens only at the start of a word, so that an apostrophe needs no escape.
_TOKEN = re.compile(r""""([^"]*)"|'([^']*)'|“([^”]*)”|(;)|(#[^\s;#]*)|([^\s;#]+)""")
_NUMBER = r"[-+]?(?:[0-9]{1,12}\.?[0-9]{0,20}|\.[0-9]{1,20})"


def _named(*sizes: tuple[float, str]) -> dict[str, float]:
    return {name: size for size, names in sizes for name in names.split()}


_UNITS = {
    "mA": _named(
        (1e-3, "ua microamp microamps"), (1, "ma milliamp milliamps"), (1e3, "a amp amps")
    ),
    "V": _named((1e-3, "mv millivolt millivolts"), (1, "v volt volts")),
    "ms": _named(
        (1e-3, "us usec usecs microsecond microseconds"),
        (1, "ms msec msecs millisecond milliseconds"),
        (1e3, "s sec secs second seconds"),
        (6e4, "min mins minute minutes"),
        (3.6e6, "h hr hrs hour hours"),
        (8.64e7, "d day days"),
        (6.048e8, "week weeks"),
    ),
    "kHz": _named((1e-3, "hz"), (1, "khz"), (1e3, "mhz"), (1e6, "ghz")),
    "%": _named((1, "%")),
    "C": _named((1, "c °c")),
}
_CHOICES = {
    "mA": "uA, mA or A",
    "V": "mV or V",
    "ms": "us, ms, s, min, h or days",
    "kHz": "kHz or MHz",
}
_TIME_PART = rf"({_NUMBER})([a-z]+)"


def split_line(
    line: str, hash_text: Callable[[list[str]], re.Pattern[str] | None] = lambda _: None
) -> Iterator[tuple[list[str], str]]:
    """The words of each command on a line, and its text as it was typed.

    A `#` begins a comment, unless it matches what `hash_text` gives for the words before it.
    """
    words, start, end = list[str](), 0, 0
    for token in _TOKEN.finditer(line):
        if token[4]:
            if words:
                yield words, line[start:end]
            words = []
            continue
        if token[5] and not (
            words and (text := hash_text(words)) and text.match(line, token.start())
        ):
            break
        if token[5] and token.start() == end:
            words[-1] += token[0]
        else:
            start = start if words else token.start()
            words.append(token[token.lastindex or 0])
        end = token.end()
    if words:
        yield words, line[start:end]


def typed(words: Iterable[str]) -> str:
    """The text that splits into these words."""
    return " ".join(map(_quoted_if_needed, words))


def _quoted_if_needed(word: str) -> str:
    if re.fullmatch(r"""[^\s;#"'“][^\s;#]*""", word):
        return word
    return f'"{word}"' if '"' not in word else f"'{word}'" if "'" not in word else f"“{word}”"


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

    def path(self) -> Path:
        return user_path(self.take("the file"))

    def quantity_or_off(self, what: str, unit: str) -> float:
        return 0.0 if self.flag("off") else self.quantity(what, unit)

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
        if unit == "ms" and (ms := self._time_in_parts(word)) is not None:
            return ms
        parts = re.fullmatch(f"({_NUMBER})(.*)", _plain(word))
        number, suffix = (float(parts[1]), parts[2]) if parts else (None, "")
        unit_follows = bool(self._words) and _plain(self._words[0]) in units
        # `10h` is ten hours, but `10h ms` is hexadecimal.
        if (whole := parse_integer(word)) is not None and (unit_follows or suffix not in units):
            number, suffix = whole, ""
        if not suffix and unit_follows:
            suffix = _plain(self._words.pop(0))
        choices = _CHOICES.get(unit, unit)
        if number is None:
            raise self.error(f"{quoted(word)} is not a {what}, which is a number with {choices}")
        if suffix not in units and (suffix or number):
            cause = f"{quoted(word)} is not a {what}" if suffix else f"{quoted(word)} has no unit"
            if not suffix and self.peek().isalpha():
                cause += f", and {quoted(self.peek())} is not one"
            raise self.error(cause, f"Give the {what} in {choices}.")
        return round(number * units.get(suffix, 1), 9) + 0.0

    def _time_in_parts(self, first: str) -> float | None:
        """Take a time such as `1h30min` or `1 h 30 min`, if this word begins one."""
        words = [_plain(word) for word in (first, *self._words[:13])]
        if len(re.findall("[0-9] ?[a-z]", " ".join(words[:4]))) < 2:
            return None
        for count in range(len(words), 0, -1):
            if (ms := _sum_of_times(words[:count])) is not None:
                del self._words[: count - 1]
                return ms
        return None

    def end(self) -> None:
        if self._words:
            raise self.error(f"{quoted(self._words[0])} was not expected")


def is_time(word: str) -> bool:
    """Whether a word is a number with a unit of time."""
    part = re.match(_TIME_PART, _plain(word))
    return bool(part and part[2] in _UNITS["ms"])


def _sum_of_times(words: Sequence[str]) -> float | None:
    """The milliseconds of two or more times in falling units. Among those, `m` is minutes."""
    text, units = re.sub(r"(?<=[0-9.]) (?=[a-z])", "", " ".join(words)), _UNITS["ms"] | {"m": 6e4}
    parts: list[tuple[str, str]] = re.findall(_TIME_PART, text)
    sizes = [units.get(name, 0) for _, name in parts]
    is_whole = "".join(map("".join, parts)) == text.replace(" ", "") and not re.search("[-+]", text)
    if not (is_whole and sizes[1:] and all(a > b > 0 for a, b in pairwise(sizes))):
        return None
    return round(sum(float(n) * size for (n, _), size in zip(parts, sizes, strict=True)), 9)


def _plain(word: str) -> str:
    return word.lower().replace("µ", "u").replace("μ", "u").replace("−", "-")
