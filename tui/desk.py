"""All that the screen shows and the keys change, apart from which mode has the keyboard."""

from collections.abc import Callable
from math import inf

from ..drivers.bench.scheduler import Task
from ..drivers.chips.snapshot import ChipSnapshot
from ..drivers.events import Caption, Event, Note, Problem, Write
from ..profiles.errors import UsageError
from ..profiles.text import printable
from .choices import Choices
from .feeds import LiveFeed, ReplayFeed
from .keys import Keymap
from .logbook import Logbook
from .views.text import ACCENT, ALARM, DIM, PLAIN, Span

MAX_HISTORY = 500


class Desk:
    def __init__(self, feed: LiveFeed | ReplayFeed, keymap: Keymap) -> None:
        self.feed = feed
        self.keymap = keymap
        self.log = Logbook()
        self.chosen = 0
        self.message: Span = ("", PLAIN)
        self.history: list[str] = []
        self.search = ""
        self.touring = False
        self.sent = 0  # how many commands have gone to the bench
        self.quit: Callable[[int], None] = lambda _status: None
        self.snapshot = feed.snapshot()
        self.now = feed.now()
        self.inspected: dict[str, dict[int, int | None]] = {}  # the registers when last looked at
        self._choices: dict[str, Choices] = {}
        self._asked: dict[str, tuple[Task, float]] = {}

    @property
    def chip(self) -> ChipSnapshot:
        return self.snapshot.chips[self.chosen]

    def choices(self, chip: ChipSnapshot) -> Choices:
        name = chip.setup.name
        if name not in self._choices:
            self._choices[name] = Choices(chip.setup)
            self.inspected[name] = dict(chip.model.registers)
        return self._choices[name]

    def still_at(self, chip: ChipSnapshot) -> float:
        """When the chip's pane stops changing by itself."""
        model, activity, flash = chip.model, chip.activity, chip.setup.profile.flash
        if activity.trial or activity.pulse:
            return inf
        ends = [activity.rest_until, self.choices(chip).armed_until]
        if flash and model.timer_since is not None:
            ends.append(model.timer_since + flash.timer_s[2])
        return max(*ends, *map(model.fade_end, chip.setup.profile.backlight.banks))

    def choose(self, index: int) -> None:
        if index < len(self.snapshot.chips):
            self.choices(self.chip).picked = None
            self.chosen = index

    def update(self) -> None:
        self.take(self.feed.drain())
        self.snapshot, self.now = self.feed.snapshot(), self.feed.now()

    def take(self, events: list[Event]) -> None:
        self.log.add(events)
        for event in events:
            if isinstance(self.feed, ReplayFeed) and isinstance(event, Write):
                self.say("")  # in a replay no key comes to clear an old message
            if isinstance(event, Caption):
                self.say(event.message, ACCENT)
            elif isinstance(event, Write) and self.touring:
                # A small screen shows one pane, which must be the one that the caption is about.
                self.chosen = [chip.setup.name for chip in self.snapshot.chips].index(event.chip)
            elif isinstance(event, Problem | Note) and not self.touring:
                named = not event.chip or event.message.startswith(event.chip)
                text = event.message if named else f"{event.chip}: {event.message}"
                if isinstance(event, Problem):
                    self.complain(text)
                elif self.message[1] != ALARM:
                    self.say(text)

    def say(self, text: str, style: str = PLAIN) -> None:
        self.message = (printable(text[:1000]), style)

    def complain(self, text: str) -> None:
        self.say(f"! {text}", ALARM)

    def send(self, text: str, *, patient: bool = True, slot: str | None = None) -> Task | None:
        """The one way from the screen to a chip."""
        if not isinstance(self.feed, LiveFeed):
            self.say("This is a replay: nothing can be sent.")
            return None
        session = self.feed.session
        try:
            lines = session.bench.parser.script(text)
        except UsageError as error:
            self.complain(str(error))
            return None
        self.say(text, DIM)
        self.sent += 1
        return session.submit(lines, patient=patient, slot=slot)

    def press(self, words: str, slot: str, value: float = 0.0) -> None:
        """A key's command for the chosen chip. A held key replaces its own unsent command."""
        slot = f"{self.chip.setup.name} {slot}"
        if task := self.send(f"{self.chip.setup.name} {words}", patient=False, slot=slot):
            self._asked[slot] = (task, value)

    def asked(self, slot: str) -> float | None:
        """What the last key asked for, while the snapshot does not show it yet."""
        task, value = self._asked.get(f"{self.chip.setup.name} {slot}", (None, None))
        if task and task.future.done():
            self.snapshot = self.feed.snapshot()
            return None
        return value

    def remember(self, text: str) -> None:
        if text.strip() and self.history[-1:] != [text]:
            self.history = [*self.history[-MAX_HISTORY + 1 :], text]
