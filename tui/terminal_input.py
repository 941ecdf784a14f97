"""Sorting the terminal's bytes before Textual reads them.

Textual gives up on a sequence that pauses for 100 ms or that it does not know, and passes on its
bytes as keys. The digits and letters of a mouse report would then choose chips and fade them.
"""

import codecs
import re

from ..drivers.text import LENIENT

# Unicode's noncharacters, which Textual passes on as keys, in order with the real ones.
ESCAPE = "\ufdd0"
NOT_ESCAPE = "\ufdd1"  # the last ESCAPE has turned out to be the start of a sequence
BURST_BEGINS, BURST_ENDS = "\ufdd2", "\ufdd3"

_PASTE_BEGINS, _PASTE_ENDS = b"\x1b[200~", b"\x1b[201~"
_LONGEST = 64  # bytes of one sequence
_WHOLE = re.compile(
    rb"\x1b\[M...|\x1b\[<[-\d;]*[Mm]|\x1b\[\[[A-E]|\x1b\[[A-LN-Z]|\x1bO[A-Z]"
    rb"|\x1b\[[\d?>=][\d;:]*[ -/]*[@-~]",
    re.DOTALL,
)
_BEGUN = re.compile(rb"\x1b(?:\[(?:M.{0,2}|<[-\d;]*|\[|[\d?>=][\d;:]*[ -/]*)?|O)?", re.DOTALL)
_KEYS = re.compile(rb"\x1b(?:\[(?:1;[2-8])?[A-DFH]|\[Z|\[[1-8]~|O[A-DFH])")
_SYNC_REPORT = re.compile(rb"\x1b\[\?2026;\d\$y")
_SGR_PRESS = re.compile(rb"\x1b\[<(\d{1,4});(\d{1,4});(\d{1,4})M")
_LEFT_BUTTON_OR_WHEEL, _MODIFIERS = (0, 64, 65), 4 | 8 | 16


class InputDecoder:
    """Owns the unfinished sequence. Only whole, known ones come out, however long a pause is."""

    def __init__(self) -> None:
        self._text = codecs.getincrementaldecoder("utf-8")(LENIENT)
        self._held = b""
        self._in_paste = False

    def decode(self, data: bytes, final: bool = False) -> str:
        escaped = self._held == b"\x1b" and not self._in_paste
        if escaped and data[:1] not in (b"[", b"O"):
            self._held, escaped = b"", False
        data, self._held, at = self._held + data, b"", 0
        parts, keys = [NOT_ESCAPE] * escaped, 0
        while at < len(data):
            end = data.find(b"\x1b", at)
            if end != at:
                end = len(data) if end < 0 else end
                parts.append(text := self._text.decode(data[at:end], final))
                keys += 0 if self._in_paste else len(text.replace("\r\n", "\r"))
                at = end
            elif self._in_paste:
                at = self._escape_in_paste(data, at, parts)
            elif whole := _WHOLE.match(data, at, at + _LONGEST):
                parts.append(self._known(whole[0]))
                keys += bool(_KEYS.fullmatch(whole[0]))
                at = whole.end()
            else:
                begun = _BEGUN.match(data, at, at + _LONGEST)
                assert begun is not None
                at = begun.end()
                self._held = begun[0] if at == len(data) else b""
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
        """As Textual will understand it, or nothing."""
        self._in_paste = sequence == _PASTE_BEGINS
        if self._in_paste or _KEYS.fullmatch(sequence) or _SYNC_REPORT.fullmatch(sequence):
            return sequence.decode()
        if sequence == b"\x1bOM":  # the keypad's enter
            return "\r"
        if sequence.startswith(b"\x1b[M"):  # the old encoding: a byte each, from 32 up
            button, x, y = (byte - 32 for byte in sequence[3:])
        elif press := _SGR_PRESS.fullmatch(sequence):
            button, x, y = map(int, press.groups())
        else:
            return ""
        wanted = button & ~_MODIFIERS in _LEFT_BUTTON_OR_WHEEL and min(x, y) > 0
        return f"\x1b[<{button};{x};{y}M" if wanted else ""
