"""Finding a capture's channel from the name that a user typed."""

import re

from ..errors import UsageError, quoted
from .capture import MAX_CHANNELS, Capture


def _plain(text: str) -> str:
    return "".join(text.lower().split())


def _number(name: str) -> tuple[str, int] | None:
    """A name's kind and number. `CH2`, `C2` and `Channel 2` differ from `D2`; `2` fits both."""
    found = re.fullmatch(r"(d|ch|c|chan|channel|)_?(\d{1,3})", _plain(name), re.ASCII)
    return (found[1][:1], int(found[2])) if found else None


def matching(capture: Capture, name: str) -> list[int]:
    """The channels that a name means: exactly, in any case, unscoped, by heading or by number."""
    channels, wanted, number = list(enumerate(capture.channels)), _plain(name), _number(name)

    def same_number(channel: str) -> bool:
        own = _number(channel)
        return bool(own and number and own[1] == number[1] and {own[0], number[0]} != {"c", "d"})

    found = (
        [n for n, channel in channels if channel == name]
        or [n for n, channel in channels if _plain(channel) == wanted]
        or [n for n, channel in channels if _plain(channel).endswith(f".{wanted}")]
        or [n for heading, n in capture.headings.items() if wanted and _plain(heading) == wanted]
        or [n for n, channel in channels if same_number(channel)]
    )
    return found[:1] if all(capture.same_signal(n, found[0]) for n in found) else found


def named(capture: Capture, name: str) -> int:
    found = matching(capture, name.strip())
    if len(found) != 1:
        cause = f"it has {'several channels' if found else 'no channel'} named {quoted(name)}"
        raise with_channels(capture, cause)
    return found[0]


def with_channels(capture: Capture, cause: str, remedy: str = "") -> UsageError:
    """An error that lists the channels to choose from."""
    shown, more = ", ".join(capture.channels[:MAX_CHANNELS]), len(capture.channels) - MAX_CHANNELS
    listed = f"Its channels are: {shown}{f', and {more} more' if more > 0 else ''}."
    return capture.bad(cause, f"{remedy} {listed if shown else 'It has only transfers.'}".lstrip())
