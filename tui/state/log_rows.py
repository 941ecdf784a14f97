"""Turns events into the log's rows, and folds those of a long command or an episode into one."""

from array import array
from bisect import bisect_left, insort
from collections import deque
from collections.abc import Iterable
from heapq import merge
from itertools import count
from math import inf

from msgspec.structs import replace

from ...drivers import events
from ...drivers.account.episodes import Episodes, OpenEpisode, episode_key, is_within
from ...drivers.events import CommandGiven, Episode, Event, Problem, Read, Write
from ...drivers.playback.playhead import Earlier
from .event_list import EventList
from .log_groups import FEW_ROWS, CommandGroup, EpisodeGroup, Group, can_fold

_DROPPED_AT_ONCE = 1000
_MOST_RUNNING = 1000  # an old record does not say when a command ended
_WITHOUT_ROWS = (events.SimState, *events.BOOKKEEPING)
_LOG_GAP, _LEFT_OUT = "log-gap", "left-out"
_EARLIER_EPISODES = 200
_WRITES_LEFT_OUT = "above, writes are left out: go to a moment to see its own"
_OLDER_LEFT_OUT = "above, most rows are left out: go to a moment to see its own"


class LogRows:
    """The log's rows, each with a number that never changes, and which of them are shown.

    Folded rows have a limit of their own, so that they push no other row out.
    """

    def __init__(self, limit: int, episodes: Iterable[Episode] | None) -> None:
        self._limit = limit
        self._numbers = count()
        self.chip: str | None = None
        self.problems_only = False
        self.names_senders = False  # the bench is shared, so each command gets a row
        self.unfolds_all = False
        self._empty(episodes)

    def _empty(self, episodes: Iterable[Episode] | None) -> None:
        self.leaves_out = False  # it lacks rows from before a moment that was sought
        self.shown = array("q")  # the numbers of the rows that are unfolded and pass the filter
        self.dropped = self.dropped_folded = 0
        self.problem_count = 0  # of episodes
        self.has_gap = False  # some events never came, so there may have been more
        self._rows, self._folded = EventList(), EventList()
        self._parents = array("q")  # for each folded row, the number of its group
        self._verified = array("q")  # the numbers of the writes that were read back the same
        self._last_write = -1
        self._groups: dict[int, Group] = {}  # by number
        self._running: dict[int, CommandGroup] = {}  # by the command's id
        self._episodes = Episodes(has_account=False) if episodes is None else None
        self._ahead = deque(sorted(episodes or (), key=lambda each: each.t))
        self._latest: dict[tuple[str | None, str], EpisodeGroup] = {}  # of each kind of problem

    def __getitem__(self, number: int) -> Event:
        if isinstance(group := self._groups.get(number), EpisodeGroup):
            return group.problem()
        for rows in (self._rows, self._folded):
            if (index := rows.index(number)) is not None:
                return rows[index]
        raise IndexError(number)

    def group(self, number: int) -> Group | None:
        """The command or the episode that this row stands for, if it stands for one."""
        return self._groups.get(number)

    def parent(self, number: int) -> Group | None:
        """The command or the episode that this row folds into, if it folds."""
        index = self._folded.index(number)
        return None if index is None else self._groups.get(self._parents[index])

    def verified(self, number: int) -> bool:
        """Whether this write was read back the same."""
        index = bisect_left(self._verified, number)
        return number in self._verified[index : index + 1]

    def add(self, news: Iterable[Event]) -> None:
        for event in news:
            if self._ahead:
                self.reach(event.t)
            is_read_back = type(event) is Read and event.wrote == event.value
            if is_read_back and self._last_write >= 0:
                self._verified.append(self._last_write)
            elif is_read_back and self.leaves_out:
                pass  # as its write is
            elif can_fold(event):
                self._add_traffic(event)
            else:
                self._add_other(event)
        self._trim()

    def recall(self, earlier: Earlier) -> None:
        """Begin with what came before the events to come, and mark where rows are left out."""
        (outline, since), self.leaves_out = earlier.outline, True
        if (older := sum(each.t < earlier.t for each in self._ahead) - _EARLIER_EPISODES) > 0:
            for _ in range(older):
                self._ahead.popleft()
            since = max(since, self._ahead[0].t)
        running = {command.id: writes for command, writes in earlier.running}
        listed = {event.id for event in outline if type(event) is CommandGiven}
        before: list[Event] = [each for each, _ in earlier.running if each.id not in listed]
        before += [events.Note(since, _OLDER_LEFT_OUT, code=_LEFT_OUT)] * (since > -inf)
        last = events.Note(earlier.t, _WRITES_LEFT_OUT, code=_LEFT_OUT)
        for event in [*merge(before, outline, key=lambda each: each.t), last]:
            self.reach(event.t)
            if type(event) is not CommandGiven:
                self._list(next(self._numbers), event)
            elif event.id in running:
                self.resume(event, running[event.id])
            else:
                self._list(next(self._numbers), self._with_sender(event))

    def resume(self, command: CommandGiven, writes: int) -> None:
        """Take up a command that began before the events to come, and has made this many writes.

        Give such commands in the order in which they began.
        """
        self.reach(command.t)
        group = self._begin(command)
        group.writes = writes
        if writes > FEW_ROWS or (writes and command.endless):
            self._fold_command(group)
        elif not self.names_senders:
            self._list(group.number, command)

    def reach(self, t: float) -> None:
        """Give a row to each episode that was known beforehand and has begun by this time."""
        while self._ahead and self._ahead[0].t <= t:
            self._add_episode(self._ahead.popleft())

    def _add_traffic(self, event: Event) -> None:
        group = self._command_of(event) if event.command_id else None
        number = next(self._numbers)
        if isinstance(event, Write):
            self._last_write = number
            if group:
                group.writes, group.last_written = group.writes + 1, event.meaning
        if group and not group.has_rows and group.goes_on(event):
            self._fold_command(group)
        if group and group.has_rows:
            self._fold(number, event, group)
            return
        self._list(number, event)
        if group:
            group.loose.append(number)

    def _add_other(self, event: Event) -> None:
        group = self._running.get(event.command_id)
        if group and not group.has_rows and group.goes_on(event):
            self._fold_command(group)
        episode = self._episode_of(event)
        if isinstance(event, CommandGiven):
            self._begin(event)
        elif isinstance(event, events.Outcome):
            self._running.pop(event.command_id, None)
        elif episode and isinstance(event, Problem):
            self._fold_problem(event, episode)
        elif not (isinstance(event, _WITHOUT_ROWS) or getattr(event, "live", False)):
            self._list(next(self._numbers), event)  # the panes and the message line show the rest
        if isinstance(event, events.Note) and event.code == _LOG_GAP:
            self.has_gap = True
            for each in (*self._groups.values(), *self._running.values()):
                each.is_partial = True

    def _begin(self, command: CommandGiven) -> CommandGroup:
        command, number = self._with_sender(command), next(self._numbers)
        if self.names_senders:
            self._list(number, command)
        return self._follow(CommandGroup(number, command=command))

    def _with_sender(self, command: CommandGiven) -> CommandGiven:
        self.names_senders |= bool(command.by)
        return replace(command, by=command.by or "the app") if self.names_senders else command

    def _command_of(self, event: Event) -> CommandGroup:
        if group := self._running.get(event.command_id):
            return group
        about = event.t, "an earlier command", events.chip_of(event)
        command = CommandGiven(*about, id=event.command_id)
        return self._follow(CommandGroup(next(self._numbers), is_partial=True, command=command))

    def _follow(self, group: CommandGroup) -> CommandGroup:
        self._running[group.command.id] = group
        if len(self._running) > _MOST_RUNNING:
            # The half that has been silent longest goes, so that a pattern stays.
            by_age = sorted(self._running.values(), key=lambda each: max(each.number, each.newest))
            self._running = {each.command.id: each for each in by_age[_MOST_RUNNING // 2 :]}
        return group

    def _fold_command(self, group: CommandGroup) -> None:
        group.has_rows, group.is_unfolded = True, self.unfolds_all
        self._groups[group.number] = group
        if self._rows.index(group.number) is None:
            self._list(group.number, group.command)
        for number in group.loose:
            if (index := self._rows.index(number)) is not None:
                event = self._rows[index]
                del self._rows[index]
                self._hide([number])
                self._fold(number, event, group)
        group.loose.clear()

    def _episode_of(self, event: Event) -> EpisodeGroup | None:
        """The row of the episode in which this event is a problem. It is made if it is new."""
        if not self._episodes:
            if not isinstance(event, Problem) or event.answer:
                return None
            group = self._latest.get(episode_key(event))
            is_kept = group and group.number in self._groups
            return group if group and is_kept and is_within(event, group.episode(0)) else None
        if isinstance(event, events.Outcome) or (type(event) is CommandGiven and event.request):
            self._episodes.has_account = True  # a capture and an old record have neither
        source = self._episodes.take(event)
        self.problem_count = self._episodes.count
        if not source or isinstance(event, events.Check):  # each check has a row of its own
            return None
        group = self._latest.get(episode_key(source))
        if group and group.source is source and group.number in self._groups:
            return group
        return self._add_episode(source)

    def _add_episode(self, source: OpenEpisode | Episode) -> EpisodeGroup:
        group = EpisodeGroup(next(self._numbers), source=source)
        self._groups[group.number] = self._latest[episode_key(source)] = group
        self._list(group.number, group.problem())
        self.problem_count += isinstance(source, Episode)
        return group

    def _fold_problem(self, problem: Problem, group: EpisodeGroup) -> None:
        if not group.has_rows and (group.newest >= 0 or problem.message != group.source.message):
            group.has_rows, group.is_unfolded = True, self.unfolds_all
            if group.is_unfolded and self.parent(group.newest) and self._passes(problem):
                insort(self.shown, group.newest)
        self._fold(next(self._numbers), problem, group)

    def _list(self, number: int, event: Event) -> None:
        self._rows.insert(number, event)
        self._show(number, event)

    def _fold(self, number: int, event: Event, group: Group) -> None:
        self._parents.insert(self._folded.insert(number, event), group.number)
        group.newest = number
        if group.is_unfolded:
            self._show(number, event)

    def _show(self, number: int, event: Event) -> None:
        if self._passes(event):
            insort(self.shown, number)

    def _hide(self, numbers: list[int]) -> None:
        """Take these rows, which are in order, from among those shown."""
        span = slice(bisect_left(self.shown, numbers[0]), bisect_left(self.shown, numbers[-1] + 1))
        gone = set(numbers)
        self.shown[span] = array("q", [n for n in self.shown[span] if n not in gone])

    def _show_anew(self) -> None:
        unfolded = {number for number, group in self._groups.items() if group.is_unfolded}
        rows = zip(self._rows.numbers, self._rows.untimed, strict=True)
        if self.chip is None and not self.problems_only:
            shown = self._rows.numbers.tolist()
        else:
            shown = [number for number, event in rows if self._passes(event)]
        if unfolded:
            folded = zip(self._folded.numbers, self._folded.untimed, self._parents, strict=True)
            shown += [n for n, event, group in folded if group in unfolded and self._passes(event)]
        self.shown = array("q", sorted(shown))

    def _passes(self, event: Event) -> bool:
        if type(event) is events.Note and event.code == _LEFT_OUT:
            return True
        if self.problems_only and not events.is_trouble(event):
            return False
        return self.chip is None or events.chip_of(event) == self.chip

    def _trim(self) -> None:
        if gone := self._drop_oldest(self._folded):
            del self._parents[: len(gone)]
            self.dropped_folded += len(gone)
        if gone := self._drop_oldest(self._rows):
            running = {group.number: group for group in self._running.values() if group.has_rows}
            for number in gone:
                if group := running.get(number):  # its writes still need a row to fold into
                    self._list(number, group.command)
                else:
                    self._groups.pop(number, None)
                    self.dropped += 1
        if len(self._verified) > 3 * self._limit:
            kept = {*self._rows.numbers, *self._folded.numbers}
            self._verified = array("q", sorted(kept.intersection(self._verified)))

    def _drop_oldest(self, rows: EventList) -> list[int]:
        """Bring these rows back within the limit, and return the numbers of those that went."""
        if (excess := len(rows) - self._limit) <= 0:
            return []
        gone = rows.numbers[: excess + min(_DROPPED_AT_ONCE, self._limit // 10)].tolist()
        del rows[: len(gone)]
        self._hide(gone)
        return gone
