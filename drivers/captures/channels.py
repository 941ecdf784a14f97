"""Deciding which channel of a capture is which wire."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from msgspec.structs import replace

from ...profiles.bench import FORMAT, BenchConfig, ChipConfig, undeclared_i2c_parts
from ...profiles.parts import PARTS, load_profile
from ..config.bench_file import LOCAL_FILE
from ..config.declarations import Declaration, parse_declarations
from ..errors import UsageError
from ..text.printable import printable
from .capture import Capture
from .names import matching, named, with_channels
from .survey import ChannelSurvey

_MOST_PEEKED = 200_000  # edges that are held while the SemPulse channel is looked for


@dataclass(frozen=True)
class Declarations:
    """The options and the bench file with which a user names a capture's wires."""

    chips: Sequence[str] = ()
    i2c: str | None = None
    flen: str | None = None
    en: str | None = None
    invert: Sequence[str] = ()
    ignore: Sequence[str] = ()
    bench: BenchConfig | None = None
    # This folder's bench file, where none is named. It serves the chips that the capture has.
    local_bench: BenchConfig | None = None
    warning: str = ""  # why this folder's bench file could not be read


@dataclass
class Wiring:
    """Which channel of a capture is which pin of which chip, and which channels are left out."""

    config: BenchConfig
    pins: dict[tuple[str, str], int] = field(default_factory=dict[tuple[str, str], int])
    i2c: tuple[int, int] | None = None  # SCL and SDA
    inverted: set[int] = field(default_factory=set[int])
    ignored: set[int] = field(default_factory=set[int])
    declared: set[str] = field(default_factory=set[str])  # by --chip or a bench file
    shares_en: set[str] = field(default_factory=set[str])  # chips whose EN may be another's
    expects_writes: bool = False  # the user has named a chip or a bench
    picked: bool = False  # a channel was chosen by name
    notes: list[str] = field(default_factory=list[str])
    warnings: list[str] = field(default_factory=list[str])

    def free(self, capture: Capture, channels: Iterable[int]) -> list[int]:
        """The given channels that are neither decoded nor ignored, under any of their names."""
        taken = {*(self.i2c or ()), *self.pins.values(), *self.ignored}
        return [n for n in channels if not any(capture.same_signal(n, other) for other in taken)]


def find_wiring(capture: Capture, declarations: Declarations) -> Wiring:
    return _WiringFinder(capture, declarations).wiring()


class _WiringFinder:
    """Builds a capture's wiring from the user's options, its channels' names and their traffic."""

    def __init__(self, capture: Capture, declarations: Declarations) -> None:
        self._capture, self._given = capture, declarations
        self._bench = declarations.bench or BenchConfig(FORMAT, "sim")
        self._wiring = Wiring(self._bench)
        self._chips: dict[str, ChipConfig] = {}
        self._ignored_addresses: set[int] = set()

    def wiring(self) -> Wiring:
        capture, given, wiring = self._capture, self._given, self._wiring
        for what in given.ignore:
            self._ignore(what.strip())
        wiring.inverted = {named(capture, name) for name in given.invert}
        wiring.i2c = self._bus()
        if given.local_bench and (chips := self._chips_here(given.local_bench)):
            self._bench = replace(given.local_bench, chips=chips)
        known = self._known_chips()
        declared = self._declared_chips(known)
        for name, part in self._unknown_parts(known | declared).items():
            cause = f"the profile of {printable(name)}, the {printable(part.upper())}, is not known"
            remedy = "Give --bench its bench file, or --chip its profile."
            if not (known or declared):
                raise capture.bad(cause, remedy)
            wiring.warnings.append(f"{cause}, so it is left out. {remedy}")
        wiring.picked = any(chip.spif for chip in declared.values())
        if wiring.i2c or capture.has_transfers:
            self._add_i2c_chips(known | declared)
        elif needs := [n for n, chip in declared.items() if chip.profile.i2c]:
            cause = f"{needs[0]} needs SCL and SDA"
            raise with_channels(capture, cause, "Name them with --i2c SCL,SDA.")
        elif given.en or given.flen:
            cause = "EN and FLEN belong to chips on I2C"
            raise with_channels(capture, cause, "Name its lines with --i2c SCL,SDA.")
        self._add_pulsed_chips(known, declared)
        if not (self._chips or wiring.i2c or capture.has_transfers):
            raise self._nothing_to_decode()
        wires = {*(enumerate(wiring.i2c or ())), *(("ignored", n) for n in wiring.ignored)}
        wires |= {
            (role if role == "en" else (name, role), n) for (name, role), n in wiring.pins.items()
        }
        if len({channel for _, channel in wires}) < len(wires):
            cause = "one channel is given for two things"
            raise with_channels(capture, cause, "Give each wire a channel of its own.")
        parts = {name: chip.part for name, chip in self._chips.items()}
        from_bench = [n for n, chip in self._bench.chips.items() if parts.get(n) == chip.part]
        wiring.declared = {*declared, *from_bench}
        wiring.expects_writes = bool(wiring.declared or given.bench)
        self._tell_of_bench(from_bench)
        pulsed_first = dict(sorted(self._chips.items(), key=lambda item: item[1].spif is None))
        wiring.config = BenchConfig(FORMAT, "sim", power=self._bench.power, chips=pulsed_first)
        return wiring

    def _chips_here(self, bench: BenchConfig) -> dict[str, ChipConfig]:
        """The chips of this folder's bench file whose wires are in the capture."""
        capture = self._capture
        named = {each.name or each.part for each in map(Declaration.of, self._given.chips)}

        def is_here(name: str, chip: ChipConfig) -> bool:
            if capture.parts:
                return capture.parts.get(name) == chip.part
            if chip.profile.i2c:
                return bool(self._wiring.i2c or capture.has_transfers)
            return bool(named & {name, chip.part} or matching(capture, f"{name}_spif"))

        return {name: chip for name, chip in bench.chips.items() if is_here(name, chip)}

    def _tell_of_bench(self, used: list[str]) -> None:
        given, wiring = self._given, self._wiring
        wiring.warnings += [given.warning] if given.warning else []
        if given.local_bench:
            others = [name for name in given.local_bench.chips if name not in used]
            note = f"{LOCAL_FILE} is not used, since the capture has no channel of its chips"
            if used:
                note = f"{LOCAL_FILE} is used for {', '.join(used)}"
                note += f"; the capture has no channel of {', '.join(others)}" if others else ""
            wiring.notes.append(note)
        elif not (wiring.i2c or self._capture.has_transfers):
            on_bus = (n for n, setup in self._bench.setups().items() if setup.profile.i2c)
            wiring.notes += (f"{name} needs SCL and SDA, so it is left out" for name in on_bus)

    def _ignore(self, what: str) -> None:
        """Ignore a channel, a port or an I2C address. A channel named like an address wins."""
        capture = self._capture
        address = re.fullmatch(r"(?i)0x([0-9a-f]{1,2})|([0-9a-f]{2})h", what)
        if not address or matching(capture, what):
            port = [n for n, name in enumerate(capture.channels) if name.startswith(f"{what}[")]
            self._wiring.ignored.update(port or [named(capture, what)])
        elif (number := int(address[1] or address[2], 16)) > 0x7F:
            cause = f"{what} is not a 7-bit I2C address"
            raise UsageError(cause, f"Leave off the read bit: --ignore {number >> 1:#x}.")
        else:
            self._ignored_addresses.add(number)

    def _known_chips(self) -> dict[str, ChipConfig]:
        """The chips that the bench file or else the capture names, without an adapter's pins."""
        own = {} if self._given.bench else self._capture.parts
        chips = {name: ChipConfig(part) for name, part in own.items() if part in PARTS}
        chips |= {name: chip.without_pins() for name, chip in self._bench.chips.items()}
        for channel in self._capture.channels:
            found = re.fullmatch(r"(?:.*\.)?((\w+?)(?:_\d)?)_spif", channel.lower())
            if found and found[2] in PARTS and load_profile(found[2]).sempulse:
                chips.setdefault(found[1], ChipConfig(found[2]))
        return chips

    def _declared_chips(self, known: dict[str, ChipConfig]) -> dict[str, ChipConfig]:
        """The chips of the `--chip` options. A part means the bench's chip of that part, if any."""
        given = [(d, d.chip(known.values()).part) for d in map(Declaration.of, self._given.chips)]
        parts = [part for _, part in given]
        named = [(self._with_known_name(d, part, parts, known), part) for d, part in given]
        wanted = {(declaration.name, part) for declaration, part in named}
        # A name that the capture itself gives yields to the user's.
        kept = {
            n: c
            for n, c in known.items()
            if self._given.bench or n in self._bench.chips or (n, c.part) in wanted
        }
        return parse_declarations((str(declaration) for declaration, _ in named), kept)

    def _with_known_name(
        self, given: Declaration, part: str, parts: list[str], known: dict[str, ChipConfig]
    ) -> Declaration:
        """One `--chip` option, with the name of the known chip that it must mean, if any."""
        where = given.where.strip().lower()
        own = {n: p for n, p in self._capture.parts.items() if p not in PARTS}
        names = [n for n, p in (own | {n: c.part for n, c in known.items()}).items() if p == part]
        if given.name:
            return given
        if by_channel := [name for name in names if where == f"{name}_spif"]:
            return given._replace(name=by_channel[0])
        if len(names) != 1 or parts.count(part) > 1 or (where and self._own(names[0], "spif")):
            return given
        return given._replace(name=names[0])

    def _own(self, chip: str, role: str) -> list[int]:
        return self._free(matching(self._capture, f"{chip}_{role}"))

    def _free(self, channels: Sequence[int]) -> list[int]:
        return self._wiring.free(self._capture, channels)

    def _bus(self) -> tuple[int, int] | None:
        capture, given, names = self._capture, self._given, self._given.i2c
        if capture.has_transfers:
            bench = given.bench or given.local_bench or self._bench
            chips = bench.chips | parse_declarations(given.chips, bench.chips)
            capture.choose_bus(names, self._on_bus(chips).keys() - self._ignored_addresses)
            return None
        if names is None:
            if not (self._free(matching(capture, "scl")) and self._free(matching(capture, "sda"))):
                return None
            names = "scl,sda"
        scl, comma, sda = names.partition(",")
        if not comma:
            raise with_channels(capture, "--i2c needs two channels", "Write --i2c SCL,SDA.")
        return named(capture, scl), named(capture, sda)

    def _on_bus(self, chips: dict[str, ChipConfig]) -> dict[int, tuple[str, ChipConfig]]:
        """By address, the last of these chips that has it, or else the built-in part."""
        # A capture that names a part of a user's may have it at a built-in's address.
        guessed = () if self._unknown_parts(chips) else undeclared_i2c_parts(chips.values())
        every = [*((p.part, ChipConfig(p.part)) for p in guessed), *chips.items()]
        found = {bus.address: (n, c) for n, c in every if (bus := c.profile.i2c)}
        return dict(sorted(found.items(), reverse=True))

    def _unknown_parts(self, chips: dict[str, ChipConfig]) -> dict[str, str]:
        known = {*PARTS, *(chip.part for chip in chips.values())}
        return {name: part for name, part in self._capture.parts.items() if part not in known}

    def _add_i2c_chips(self, chips: dict[str, ChipConfig]) -> None:
        capture, given, wiring = self._capture, self._given, self._wiring
        shared_en = [named(capture, given.en)] if given.en else self._free(matching(capture, "en"))
        for address, (name, chip) in self._on_bus(chips).items():
            if address in self._ignored_addresses:
                continue
            found = {"en": [n for n in matching(capture, f"{name}_en") if n not in wiring.ignored]}
            owned = given.en and any(
                shared_en == matching(capture, f"{n}_en") for n in (*chips, *PARTS)
            )
            if not found["en"] and not owned:
                found["en"] = shared_en
                wiring.shares_en.add(name)
            if chip.profile.flash:
                ending = [n for n, c in enumerate(capture.channels) if c.lower().endswith("flen")]
                own = self._own(name, "flen") or self._free(ending)
                found["flen"] = [named(capture, given.flen)] if given.flen else own
            wired = {role: channels[0] for role, channels in found.items() if len(channels) == 1}
            wiring.pins |= {(name, role): channel for role, channel in wired.items()}
            pins = {role: capture.channels[channel] for role, channel in wired.items()}
            self._chips[name] = replace(chip, **pins)

    def _add_pulsed_chips(
        self, known: dict[str, ChipConfig], declared: dict[str, ChipConfig]
    ) -> None:
        capture, wiring = self._capture, self._wiring
        pulsed = {n: c for n, c in (known | declared).items() if c.profile.sempulse}
        if wiring.picked and not self._given.bench:
            pulsed = {name: chip for name, chip in pulsed.items() if name in declared}
        if not capture.timed:
            if pulsed.keys() & declared.keys() or (pulsed and not wiring.i2c):
                cause = "it has no sample rate, which SemPulse needs"
                raise capture.bad(cause, "Give --rate, as in --rate 4MHz.")
            return
        for name, chip in pulsed.items():
            if chip.spif:
                self._place(name, chip, named(capture, chip.spif))
        for name in (name for name in pulsed if name in declared and name not in self._chips):
            own = self._own(name, "spif")
            self._place(name, pulsed[name], own[0] if len(own) == 1 else self._only_active(name))
        for name, chip in pulsed.items():
            if name not in self._chips and len(own := self._own(name, "spif")) == 1:
                self._place(name, chip, own[0])
        unplaced = [n for n in pulsed if not (n in self._chips or matching(capture, f"{n}_spif"))]
        found = self._look().pulsed() if len(unplaced) == 1 and not capture.live else []
        for name in unplaced:
            if len(found) == 1:
                self._place(name, pulsed[name], found[0])
            else:
                wiring.notes.append(f"{name} has no channel called {name}_spif, so it is left out")

    def _place(self, name: str, chip: ChipConfig, channel: int) -> None:
        self._wiring.pins[name, "spif"] = channel
        self._chips[name] = replace(chip, spif=self._capture.channels[channel])

    def _look(self) -> ChannelSurvey:
        """Survey the free channels, reading ahead until one of them looks like SemPulse."""
        free = self._free(range(len(self._capture.channels)))
        survey, held = ChannelSurvey(self._capture, set(free)), 0
        for block in self._capture.peek() if free else ():
            survey.feed(block)
            held += sum(len(edges.times) for edges in block.edges.values()) + len(block.transfers)
            if held > _MOST_PEEKED or (survey.moving and survey.pulsed()):
                break
        return survey

    def _only_active(self, chip: str) -> int:
        free = self._free(range(len(self._capture.channels)))
        if len(free) > 1:
            survey, same = self._look(), self._capture.same_signal
            free = survey.pulsed() or [*survey.moving] or self._free([*self._capture.levels])
            free = free[:1] if all(same(n, free[0]) for n in free) else free
        if len(free) != 1:
            cause = "more than one channel is active" if free else "no channel is active"
            raise with_channels(self._capture, cause, f"Say which with --chip {chip}@CHANNEL.")
        return free[0]

    def _nothing_to_decode(self) -> UsageError:
        remedy = "Say --chip sc662@CHANNEL for SemPulse, or --i2c SCL,SDA."
        if not self._capture.live and (found := (survey := self._look()).pulsed()):
            name = self._capture.channels[found[0]]
            remedy = f"{name} looks like SemPulse. {survey.declaration(found[0])}."
        return with_channels(self._capture, "there is nothing to decode", remedy)
