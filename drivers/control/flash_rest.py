"""The rest that a flash LED takes after each flash, also after one by an earlier run."""

from ..text.units import duration
from .context import NotYet
from .last_flash import LastFlash, LastFlashFile
from .port import Port


class FlashRest:
    """Keeps the time until which one flash LED must rest before it may light again."""

    def __init__(self, port: Port) -> None:
        assert port.setup.profile.flash is not None
        self._port = port
        # The chip's own timer ends the light, however long the current stays selected.
        self._longest_s = port.setup.profile.flash.timer_s[2]
        self._file = LastFlashFile(port.context.backend.bus_id)
        self._dark_at: float | None = None  # when this bench's last flash ended
        self.until = 0.0
        self.own_until = 0.0  # counts only this bench's flashes; the bench's ending waits for it

    def before_flash(self, longest_s: float) -> None:
        """Store that a flash begins, and how long it will last if this process dies in it."""
        self._file.store(min(longest_s, self._longest_s), ended=False)

    def after_flash(self, length_s: float) -> None:
        length_s = max(0.0, min(length_s, self._longest_s))
        self._dark_at = self._port.now()
        self.own_until = max(self.own_until, self._dark_at + self._rest_s(length_s))
        self.until = max(self.until, self.own_until)
        self._file.store(length_s, ended=True)

    def inherit(self) -> LastFlash | None:
        """Take on the rest after another run's flash, if there has been one. Returns that flash."""
        flash = self._file.take_new()
        if flash and (left_s := flash.dark_in_s + self._rest_s(flash.length_s)) > 0:
            self.until = max(self.until, self._port.now() + left_s)
            self._port.note("resting", f"{_rests_for(left_s)}, after a flash by an earlier run")
        elif flash and not flash.ended:
            # Mark it ended, or a current that something else selects later would be taken for it.
            self._file.store(0.0, ended=True)
        return flash

    def require(self, running: tuple[float, float] | None, lit_s: float = 0.0) -> None:
        """Raise NotYet during the rest.

        `running` is the start and end of a flash that is on, and `lit_s` its light if it has gaps.
        """
        self.inherit()
        now, until, dark_at = self._port.now(), self.until, self._dark_at
        if running:
            start, dark_at = running
            until = max(
                until,
                max(now, dark_at) + self._rest_s(min(lit_s or dark_at - start, self._longest_s)),
            )
        if now < until - 1e-9:
            delay = f"the flash LED's rest delays this by {_ms(until - now)}"
            if dark_at is not None and now > dark_at:
                delay += f", so its gap is {_ms(until - dark_at)} and not {_ms(now - dark_at)}"
            raise NotYet(f"{self._port.setup.name}: {_rests_for(until - now)}", until, delay)

    def _rest_s(self, length_s: float) -> float:
        return length_s * self._port.setup.flash_rest


def _rests_for(seconds: float) -> str:
    return f"the flash LED rests for {max(0.1, seconds):.1f} s more"


def _ms(seconds: float) -> str:
    return duration(round(seconds * 1000))
