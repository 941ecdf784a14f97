"""The keys of a watched capture, which can only look."""

from .mode import Hints, Mode


class WatchMode(Mode):
    """Offers only the keys that look."""

    scope = "watch"

    def hints(self) -> Hints:
        others = [self.hint("next chip", "next_pane")] * (len(self.state.snapshot.chips) > 1)
        return [*others, self.hint("log", "log"), self.hint("registers", "inspect")]
