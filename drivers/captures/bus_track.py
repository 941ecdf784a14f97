"""The I2C bus of a capture: its lines or its decoded transfers, and the chips' other pins."""

from operator import itemgetter

from ..events import Event, I2c
from ..wire.i2c import Transfer
from .bus_lines import BusLines
from .capture import Capture, EdgeBlock
from .channels import Wiring
from .i2c_chip import I2cChip
from .track import DecodedChip, TimedEvents

_PinChange = tuple[I2cChip, str, bool]


class BusTrack:
    """Decodes an I2C bus, handing each chip its transfers and pin changes in order of time."""

    def __init__(self, capture: Capture, wiring: Wiring) -> None:
        self._capture = capture
        self._lines = BusLines(capture, wiring, wiring.i2c) if wiring.i2c else None
        chips = {
            name: I2cChip(
                setup,
                capture,
                declared=name in wiring.declared,
                own_en=name not in wiring.shares_en,
            )
            for name, setup in wiring.config.setups().items()
            if setup.profile.i2c
        }
        self._chips = {chip.address: chip for chip in chips.values()}
        self._pins = [
            (channel, chips[name], role)
            for (name, role), channel in wiring.pins.items()
            if role != "spif"
        ]
        self._begun: set[tuple[int, str]] = set()  # the pins whose first level is known

    def chips(self) -> list[DecodedChip]:
        return [chip for chip in self._chips.values() if chip.seen]

    def begin(self, t: float) -> list[Event]:
        return []

    def feed(self, block: EdgeBlock) -> list[TimedEvents]:
        transfers, remarks = self._lines.feed(block) if self._lines else (block.transfers, [])
        items: list[tuple[float, Transfer | _PinChange]] = [*self._pin_changes(block)]
        has_pins = bool(items)
        items += [(transfer.end, transfer) for transfer in transfers]
        if has_pins:
            items.sort(key=itemgetter(0))
        timed: list[TimedEvents] = [
            (t, self._transfer(item) if isinstance(item, Transfer) else item[0].pin(t, *item[1:]))
            for t, item in items
        ]
        return sorted([*timed, *remarks], key=itemgetter(0)) if remarks else timed

    def review(self, t: float) -> list[Event]:
        return self._lines.review(t, has_chips=bool(self.chips())) if self._lines else []

    def finish(self, end: float) -> list[Event]:
        events: list[Event] = []
        if self._lines:
            transfers, remarks = self._lines.finish(end)
            events += [event for transfer in transfers for event in self._transfer(transfer)]
            events += [event for _, remark in remarks for event in remark]
            events += self._lines.verdict(end, has_chips=bool(self.chips()))
        return events + [event for chip in self._chips.values() for event in chip.finish(end)]

    def _pin_changes(self, block: EdgeBlock) -> list[tuple[float, _PinChange]]:
        changes: list[tuple[float, _PinChange]] = []
        for channel, chip, role in self._pins:
            if (edges := block.edges.get(channel)) is None:
                continue
            # A pin's first level is an event only if FLEN is high or EN is low, and so not at rest.
            if (chip.address, role) not in self._begun and edges.high == (role == "flen"):
                changes.append((self._capture.start, (chip, role, edges.high)))
            self._begun.add((chip.address, role))
            times: list[float] = edges.times.tolist()
            changes += [(t, (chip, role, edges.high == bool(n % 2))) for n, t in enumerate(times)]
        return changes

    def _transfer(self, transfer: Transfer) -> list[Event]:
        t, address = transfer.start, transfer.address
        chip = self._chips.get(address)
        name = chip.setup.name if chip and transfer.ack else None
        listed = I2c(t, address, transfer.read, transfer.ack, tuple(transfer.data), name)
        if not chip:
            return [listed]
        doubt = self._lines.doubt(transfer) if self._lines else transfer.doubt
        if not transfer.ack:
            return [listed, *chip.no_answer(transfer, doubt)]
        first = [] if chip.seen else chip.appear(t)
        return [*first, listed, *chip.transfer(transfer, doubt)]
