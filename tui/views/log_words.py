"""The log's times, and the figures of a row that stands for many."""

from ...drivers.account.wall_clock import WallClock
from ...drivers.text.units import elapsed
from ..state.log_groups import CommandGroup, EpisodeGroup, Group


def time_text(clock: WallClock, now: float, t: float, decimals: int = 3) -> str:
    """A moment in seconds, or as the time of day once the bench has been open for a minute."""
    return clock.moment(t, decimals) if clock.is_used_at(now) else f"{t:.{decimals}f} s"


def tally(group: Group, now: float, *, brief: bool = False) -> str:
    """How many writes a command has made, or how often and how long a problem has come."""
    if isinstance(group, CommandGroup):
        count = f"{group.writes:,} write{'s' * (group.writes != 1)}"
        return f"at least {count}" * bool(group.writes) if group.is_partial else count
    if group.is_partial or not isinstance(group, EpisodeGroup):
        return ""
    episode = group.episode(now)
    # Whole seconds, so that a problem which lasts does not change its row in every frame.
    seconds = int(episode.seconds) if episode.lasting else episode.seconds
    length = f"{elapsed(seconds)}{' so far' * episode.lasting}" if seconds >= 0.001 else ""
    if episode.count == 1:
        return length and f"for {length}"
    times = f"{episode.count:,}{'×' if brief else ' times'}"
    return f"{times} in {length}" if length else times
