"""The keys of a watched capture, to which nothing can be sent."""

from .mode import Hints, Mode


class WatchMode(Mode):
    """Offers only the keys that change the view."""

    scope = "watch"

    def hints(self) -> Hints:
        others = [self.hint("next chip", "next_pane")] if len(self.state.snapshot.chips) > 1 else []
        return [
            *others,
            self.hint("timeline", "timeline"),
            self.hint("log", "log"),
            self.hint("registers", "inspect"),
        ]
