"""An adapter's address: pyftdi's URL, which may also name a path of USB ports."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

from pyftdi.ftdi import Ftdi
from pyftdi.misc import to_int

from ...errors import UsageError, quoted

FTDI_VENDOR = 0x0403
PRODUCTS: dict[str, int] = cast(Any, Ftdi).PRODUCT_IDS[FTDI_VENDOR]
_URL = re.compile(r"ftdi://([^/?]*?)(?:@([0-9]+-[0-9]+(?:\.[0-9]+)*))?/([1-4])/?")


@dataclass(frozen=True)
class FtdiAddress:
    """The parts of an FTDI URL. An adapter must match each part that is given."""

    port: int
    vendor: int | None = None
    product: int | None = None
    serial: str = ""  # or an index, if it is a small number that no adapter has as its serial
    usb_path: str = ""  # as Linux names it: the bus, then each hub's port
    bus_address: tuple[int, int] | None = None

    @property
    def index(self) -> int | None:
        with suppress(ValueError):
            if self.serial and (number := to_int(self.serial)) <= 255:
                return number
        return None


def parse_address(url: str) -> FtdiAddress:
    with suppress(ValueError):
        if parts := _URL.fullmatch(url):
            words = parts[1].split(":")
            vendor, product, *rest = [*words, "", ""]
            by_bus = len(words) > 3
            return FtdiAddress(
                int(parts[3]),
                _number(vendor, {"ftdi": FTDI_VENDOR}),
                _number(product, PRODUCTS),
                "" if by_bus else rest[0],
                parts[2] or "",
                (int(rest[0], 16), int(rest[1], 16)) if by_bus else None,
            )
    raise UsageError(
        f"{quoted(url)} is not an FTDI address",
        'Write device = "ftdi:///1", or one that `ledbench detect` lists.',
    )


def _number(word: str, names: dict[str, int]) -> int | None:
    return names.get(word) or to_int(word) if word else None
