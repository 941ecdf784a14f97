"""The registers and errors of Texas Instruments' INA219, INA226 and INA228."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ...profiles.bench import MeterConfig
from .base import MeterSpec


class InaField(NamedTuple):
    """A value that fills a register from its top down to bit `shift`."""

    register: int
    size: int  # in bytes
    shift: int = 0


class Conversion(NamedTuple):
    """A value of the set-up register, and how long a result then takes."""

    setting: int
    seconds: float


@dataclass(frozen=True)
class InaPart:
    identity: tuple[tuple[InaField, int], ...]
    setup_register: int
    averaged: Conversion  # the shunt and the bus, once, for about 20 ms
    continuous: Conversion  # the shunt alone, again and again
    ready: tuple[int, int]  # register and bit
    shunt: InaField
    shunt_uv: float  # a step
    full_scale: int  # in steps
    bus: InaField
    bus_v: float  # a step
    offset_uv: float
    gain_error: float
    noise_uv: float  # assumed: the datasheets give only typical curves
    range_register: int | None = None  # must be zero
    # Other makers' chips that are sold under this name, by what their identity reads.
    copies: dict[tuple[int, ...], str] = field(default_factory=dict[tuple[int, ...], str])


_TEXAS = 0x5449
INA_PARTS = {
    "ina219": InaPart(
        identity=(),
        setup_register=0x00,
        # 32 V and ±320 mV; the bus at 12 bits; the shunt 32 times, or once.
        averaged=Conversion(1 << 13 | 3 << 11 | 3 << 7 | 13 << 3 | 3, 33 * 532e-6),
        continuous=Conversion(1 << 13 | 3 << 11 | 3 << 7 | 3 << 3 | 5, 532e-6),
        ready=(0x02, 1),
        shunt=InaField(0x01, 2),
        shunt_uv=10,
        full_scale=32000,
        bus=InaField(0x02, 2, 3),
        bus_v=0.004,
        offset_uv=100,
        gain_error=0.005,
        noise_uv=15,
    ),
    "ina226": InaPart(
        identity=((InaField(0xFE, 2), _TEXAS), (InaField(0xFF, 2, 4), 0x226)),
        setup_register=0x00,
        # Bit 14 always reads 1. 16 times, the bus for 140 µs and the shunt for 1.1 ms.
        averaged=Conversion(1 << 14 | 2 << 9 | 0 << 6 | 4 << 3 | 3, 16 * 1240e-6),
        continuous=Conversion(1 << 14 | 2 << 3 | 5, 332e-6),
        ready=(0x06, 3),
        shunt=InaField(0x01, 2),
        shunt_uv=2.5,
        full_scale=32767,
        bus=InaField(0x02, 2),
        bus_v=0.00125,
        offset_uv=10,
        gain_error=0.001,
        noise_uv=3.75,
        copies={(0x190F, 0): "Silergy"},
    ),
    "ina228": InaPart(
        identity=((InaField(0x3E, 2), _TEXAS), (InaField(0x3F, 2, 4), 0x228)),
        setup_register=0x01,
        # 16 times, the bus for 150 µs and the shunt for 1052 µs.
        averaged=Conversion(3 << 12 | 2 << 9 | 5 << 6 | 2, 16 * 1202e-6),
        continuous=Conversion(10 << 12 | 3 << 6, 280e-6),
        ready=(0x0B, 1),
        shunt=InaField(0x04, 3, 4),
        shunt_uv=0.3125,
        full_scale=(1 << 19) - 1,
        bus=InaField(0x05, 3, 4),
        bus_v=195.3125e-6,
        offset_uv=1,
        gain_error=0.0005,
        noise_uv=2.5,
        range_register=0x00,
    ),
}
_SAMPLE_NOISE_UV = 15  # of one short conversion; assumed too


def shunt_ohms(config: MeterConfig) -> float:
    """The shunt's resistance. Only a simulated meter may leave it to the default."""
    return config.shunt_ohms or 0.1


def ina_spec(config: MeterConfig) -> MeterSpec:
    part, ma_a_uv = INA_PARTS[config.kind], 1e-3 / shunt_ohms(config)
    shunt_percent = 1.0 if config.shunt_percent is None else config.shunt_percent
    return MeterSpec(
        f"{config.kind.upper()} at {config.i2c_address:#04x}",
        part.full_scale * part.shunt_uv * ma_a_uv,
        part.offset_uv * ma_a_uv,
        part.noise_uv * ma_a_uv,
        part.gain_error + shunt_percent / 100,
        _SAMPLE_NOISE_UV * ma_a_uv,
        on_bus=True,
    )
