"""A record's writes and pin changes, made safe to play again: each flash ends, and in time."""

from collections.abc import Callable, Iterator
from math import inf

from ...profiles.bench import ChipSetup
from ..chips.model import Model, flash_setting
from ..chips.outputs import flash_output
from ..events import Flash, PatternStart, Pin, Write
from ..records.recording import Recording
from . import Warn

_UNPLANNED_SHARE = 0.9  # of the rating, which leaves room for delays that run long


def with_flashes_ended(
    recording: Recording, warn: Warn, on_pattern: Callable[[PatternStart], None]
) -> Iterator[Write | Pin]:
    """A record's writes and pin changes, with an end for each flash that overran or was left on.

    A record may stop in mid-flash, or hold one that a stall or a lost adapter left on.
    """
    setups = map(recording.setup, recording.summary.chips.values())
    outputs = {setup.name: _ExportedFlash(setup) for setup in setups if setup.profile.flash}
    t = recording.start
    for event in recording.events:
        output = outputs.get(getattr(event, "chip", None) or "")
        if isinstance(event, Flash) and output:
            output.planned_s = event.ms and event.ms / 1000
        if isinstance(event, PatternStart):
            on_pattern(event)
        if not isinstance(event, Write | Pin) or (output and output.is_cameras(event)):
            continue
        for name, each in outputs.items():
            if event.t > each.rated_until:
                warn(f"{name}: the flash at {each.model.flash_since:.3f} s overran, so it is cut")
                yield from each.end(max(t, each.due))
        if output:
            output.take(event)
        t = max(t, event.t)
        yield event
    for name, each in outputs.items():
        if flash_output(each.model, t) != 0 or each.model.flash_since is not None:
            warn(f"{name}: the record stops with the flash on, so the export switches it off")
            yield from each.end(max(t, each.due if each.due < inf else recording.summary.last_t))


class _ExportedFlash:
    """Follows one chip's flash output as the export would drive it."""

    def __init__(self, setup: ChipSetup) -> None:
        assert setup.profile.flash is not None
        self._setup, self._rated_s = setup, setup.profile.flash.max_ms / 1000
        self.model = Model(setup.profile, known=True, flen=setup.flen_at_rest)
        self.planned_s: float | None = None  # of the last `flash` command
        self.due = inf  # when the light that is on should end
        self.rated_until = inf

    def is_cameras(self, event: Write | Pin) -> bool:
        """Whether this is a change of a FLEN that a camera drives, which an export leaves alone."""
        return isinstance(event, Pin) and event.pin == "flen" and self._setup.flen_is_external

    def take(self, event: Write | Pin) -> None:
        model = self.model
        if isinstance(event, Write):
            model.write(event.t, event.register, event.value)
        elif event.pin == "flen":
            model.set_flen(event.t, event.high)
        else:
            model.set_awake(event.high)
        since, value = model.flash_since, model.registers[model.profile.flash_off[1]] or 0
        if since is None:
            self.due = self.rated_until = inf
        elif flash_setting(model.profile, value).is_flash:
            self.due = since + min(self.planned_s or inf, _UNPLANNED_SHARE * self._rated_s)
            self.rated_until = since + self._rated_s + 1e-6
        elif self.planned_s:
            self.due = since + self.planned_s

    def end(self, t: float) -> Iterator[Write | Pin]:
        name, (address, register, value) = self._setup.name, self._setup.profile.flash_off
        pins = [Pin(t, name, "flen", False)] if "flen" in self._setup.pins() else []
        off = Write(t, name, register, value, "flash off, timer on", address=address)
        for step in (*pins, off):
            self.take(step)
            yield step
