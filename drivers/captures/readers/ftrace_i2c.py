"""The kernel's i2c and smbus events, joined into the transfers that they stand for."""

import re

from ...wire.i2c import Transfer

_NO_RESULT = (
    "the trace does not say whether it arrived; enable the i2c_result and smbus_result events"
)
_NO_COMMAND = ("QUICK", "BYTE")


class KernelBus:
    """Joins one adapter's trace events into transfers, once their call has its result."""

    def __init__(self) -> None:
        self._messages: list[Transfer] = []
        self._in_smbus = False
        self._emulated = False  # the smbus call is carried out by i2c events, which are the truth

    def take(self, t: float, name: str, text: str) -> list[Transfer]:
        """The transfers that this event completes. Raises ValueError for one that is damaged."""
        family, _, step = name.partition("_")
        if family == "smbus" and step in ("reply", "result") and self._emulated:
            self._emulated = step == "reply"
            return []
        if step == "result":
            result = int(_field(text, r"re[st]=(-?\d+)"))
            if family == "smbus":  # its result is only a status, where i2c's counts the messages
                result = len(self._messages) if result >= 0 else 0
            return self._end(t, result)
        if step == "reply":
            number = int(_field(text, r"#(\d+)")) if family == "i2c" else len(self._messages) - 1
            for message in self._messages[number:][:1]:
                message.data = _data(text)
            return []
        return self._begin(t, text, smbus=family == "smbus", read=step == "read")

    def finish(self) -> list[Transfer]:
        """End the open call, if any, as transfers in doubt: the trace lacks its result."""
        for message in self._messages:
            message.doubt = _NO_RESULT
        return self._end(self._messages[-1].start, len(self._messages)) if self._messages else []

    def _begin(self, t: float, text: str, *, smbus: bool, read: bool) -> list[Transfer]:
        address = int(_field(text, r"\ba=([0-9a-f]{1,4})\b"), 16)
        data, earlier = [] if read else _data(text), list[Transfer]()
        if not smbus and self._in_smbus:
            self._messages, self._emulated = [], True
        elif smbus or _field(text, r"#(\d+)") == "0":
            earlier = self.finish()
            self._emulated = self._emulated and not smbus
        self._in_smbus = smbus
        if smbus:
            protocol = _field(text, r"c=[0-9a-f]+ (\w+)")
            command = int(_field(text, r"c=([0-9a-f]{1,2})\b"), 16)
            if protocol in _NO_COMMAND:
                data = [command] if protocol == "BYTE" and not read else []
            elif read:
                self._messages.append(Transfer(address, False, data=[command], start=t))
            else:
                # A block's first byte is its length, which plain I2C does not send.
                data = [command, *(data[1:] if protocol.startswith("I2C_BLOCK") else data)]
        self._messages.append(Transfer(address, read, data=data, start=t))
        return earlier

    def _end(self, t: float, arrived: int) -> list[Transfer]:
        messages, self._messages, self._in_smbus = self._messages, [], False
        for number, message in enumerate(messages):
            message.ack, message.end = number < arrived, t
            message.acks = [message.ack] * len(message.data)
            if message.read and message.acks:
                message.acks[-1] = False
            message.began = "Sr" if number else "S"
            message.ending = "Sr" if number < len(messages) - 1 else "P"
        # Nothing is sent after a failure, and ten-bit addresses are no chip's of ours.
        sent = messages[: max(arrived, 0) + 1]
        if arrived < 1 and any(message.read for message in messages):
            sent[0].data, sent[0].acks = [], []  # a read that failed lost no write
        return [message for message in sent if message.address <= 0x7F]


def _field(text: str, pattern: str) -> str:
    if not (found := re.search(pattern, text)):
        raise ValueError(text)
    return found[1]


def _data(text: str) -> list[int]:
    return list(bytes.fromhex(_field(text, r"\[([0-9a-f-]*)\]").replace("-", "")))
