"""Sorting the terminal's bytes before Textual reads them.

Textual gives up on a sequence that pauses for 100 ms or that it does not know, and passes on its
bytes as keys. The digits and letters of a mouse report would then choose chips and fade them.
"""

import codecs
import locale
import re
import time
from collections.abc import Callable

# Unicode's noncharacters, which Textual passes on as keys, in order with the real ones.
ESCAPE = "\ufdd0"
NOT_ESCAPE = "\ufdd1"  # the last ESCAPE has turned out to be the start of a sequence
BURST_BEGINS, BURST_ENDS = "\ufdd2", "\ufdd3"

_PASTE_BEGINS, _PASTE_ENDS = b"\x1b[200~", b"\x1b[201~"
_LONGEST = 64  # bytes that are kept of an unfinished sequence
# An x never ends a sequence that has no numbers, so that a lost byte cannot swallow all off.
_WHOLE = re.compile(
    rb"\x1b\[M...|\x1b\[\[[A-E]|\x1b\[(?!M|\[)(?:<[-\d;]*)?[@-wy-~]"
    rb"|\x1b\[(?!<)(?=[ -?])[0-?]*[ -/]*[@-~]|\x1b[NO][\d;]*[ -/:<-~]"
    rb"|\x1b[]P^_X][^\x00-\x1f]*(?:\x07|\x1b\\)",
    re.DOTALL,
)
_BEGUN = re.compile(
    rb"\x1b(?:\[(?:M.{0,2}|<[-\d;]*|\[|[0-?]*[ -/]*)|[NO][\d;]*|[]P^_X][^\x00-\x1f]*(?:\x1b$)?)?",
    re.DOTALL,
)
# A terminal's answer runs on until its terminator. Someone who types alt+P has sent none.
_STRING = re.compile(rb"\x1b[]P^_X]")
_TERMINATORS, _TYPING_PAUSE_S = (b"\x07", b"\x1b", b"\\"), 0.1
_ALT_CHORD = re.compile(rb"\x1b(?![NOPXx])[0-9A-Za-z]")
# What the number pad sends after ESC O, in application keypad mode.
_KEYPAD = dict(zip(b"pqrstuvwxyjklmnoXM", "0123456789*+,-./=\r", strict=True))
_KEYS = re.compile(rb"\x1b(?:\[(?:1;[2-8])?[A-DFH]|\[Z|\[[1-8]~|O[A-DFH])")
_SYNC_REPORT = re.compile(rb"\x1b\[\?2026;\d\$y")
_SGR_PRESS = re.compile(rb"\x1b\[<(\d{1,4});(\d{1,4});(\d{1,4})M")
_LEFT_BUTTON_OR_WHEEL, _MODIFIERS = (0, 64, 65), 4 | 8 | 16


class InputDecoder:
    """Decodes the terminal's bytes, passing only whole, known sequences however long they pause."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._text = codecs.getincrementaldecoder(locale.getpreferredencoding(False))("replace")
        self._held = b""
        self._in_paste = False
        self._clock, self._read_at = clock, clock()

    def decode(self, data: bytes, final: bool = False) -> str:
        pause_s, self._read_at = self._clock() - self._read_at, self._clock()
        is_typed = len(data) == 1 and pause_s >= _TYPING_PAUSE_S and data not in _TERMINATORS
        if is_typed and _STRING.match(self._held + data):
            self._held = b""
        escaped = self._held == b"\x1b" and not self._in_paste
        if escaped and _BEGUN.findall(self._held + data[:1])[0] == b"\x1b":
            self._held, escaped = b"", False
        if not (self._held or self._in_paste) and _ALT_CHORD.fullmatch(data):
            return ""
        data, self._held, at = self._held + data, b"", 0
        parts, keys = [NOT_ESCAPE] if escaped else [], 0
        while at < len(data):
            end = data.find(b"\x1b", at)
            if end != at:
                end = len(data) if end < 0 else end
                parts.append(text := self._text.decode(data[at:end], final))
                keys += 0 if self._in_paste else len(text.replace("\r\n", "\r"))
                at = end
            elif self._in_paste:
                at = self._escape_in_paste(data, at, parts)
            elif whole := _WHOLE.match(data, at):
                parts.append(known := self._known(whole[0]))
                keys += len(known) == 1 or bool(_KEYS.fullmatch(whole[0]))
                at = whole.end()
            else:
                begun = _BEGUN.match(data, at)
                assert begun is not None
                at = begun.end()
                self._held = _shortened(begun[0]) if at == len(data) else b""
                if begun[0] == b"\x1b":
                    parts.append(ESCAPE)
                    keys += 1
        text = "".join(parts)
        if keys > 1 and _PASTE_BEGINS not in data and _PASTE_ENDS not in data:
            return f"{BURST_BEGINS}{text}{BURST_ENDS}"
        return text

    def _escape_in_paste(self, data: bytes, at: int, parts: list[str]) -> int:
        if data.startswith(_PASTE_ENDS, at):
            self._in_paste = False
            parts.append(_PASTE_ENDS.decode())
            return at + len(_PASTE_ENDS)
        if _PASTE_ENDS.startswith(data[at : at + len(_PASTE_ENDS)]):
            self._held = data[at:]
            return len(data)
        return at + 1

    def _known(self, sequence: bytes) -> str:
        """A whole sequence in the form that Textual understands, or "" for one to drop."""
        self._in_paste = sequence == _PASTE_BEGINS
        if self._in_paste or _KEYS.fullmatch(sequence) or _SYNC_REPORT.fullmatch(sequence):
            return sequence.decode()
        if sequence[:-1] == b"\x1bO":
            return _KEYPAD.get(sequence[-1], "")
        if sequence.startswith(b"\x1b[M"):  # the old encoding: a byte each, from 32 up
            button, x, y = (byte - 32 for byte in sequence[3:])
        elif press := _SGR_PRESS.fullmatch(sequence):
            button, x, y = map(int, press.groups())
        else:
            return ""
        wanted = button & ~_MODIFIERS in _LEFT_BUTTON_OR_WHEEL and min(x, y) > 0
        return f"\x1b[<{button};{x};{y}M" if wanted else ""


def _shortened(begun: bytes) -> bytes:
    """An unfinished sequence, cut to the two ends that show how it goes on. No known one is cut."""
    return begun if len(begun) <= _LONGEST else begun[: _LONGEST // 2] + begun[-_LONGEST // 2 :]
