"""The modal screens. Their modes take the keys, and tell them what to show."""

from textual.app import ComposeResult
from textual.containers import Vertical, VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import OptionList, Static

from ..modes.mode import Dialog
from ..terminal.theme import RowStyles
from ..views.text import DIM, Row, fit


class DialogScreen(ModalScreen[None]):
    """A box with a title, a heading line and a body."""

    AUTO_FOCUS = ""

    def __init__(self, row_styles: RowStyles, kind: str) -> None:
        super().__init__(classes=kind)
        self._row_styles = row_styles
        self._head = Static(id="head")
        self._box = Vertical(id="dialog")
        self._shown: Dialog | None = None
        self._width = 0

    def compose(self) -> ComposeResult:
        with self._box:
            yield self._head
            yield from self.compose_body()

    def compose_body(self) -> ComposeResult:
        raise NotImplementedError

    def show(self, dialog: Dialog, width: int, room: range) -> None:
        """Bring the box up to date with `dialog`. `room` is the screen rows that it may cover."""
        self._box.styles.offset, self._box.styles.max_height = (0, room.start), len(room)
        before = self._shown if width == self._width else None
        self._shown, self._width = dialog, width
        if not before or (before.title, before.foot) != (dialog.title, dialog.foot):
            self._box.border_title = Content(dialog.title)
            self._box.border_subtitle = self._row_styles.content([[(dialog.foot, DIM)]]) or None
        if not before or before.head != dialog.head:
            self._head.display = dialog.head is not None
            self._head.update(self.content([dialog.head or []]))
        self.show_body(dialog, before)

    def show_body(self, dialog: Dialog, before: Dialog | None) -> None:
        raise NotImplementedError

    def content(self, rows: list[Row]) -> Content:
        return self._row_styles.content([fit(row, self._width) for row in rows])


class PageScreen(DialogScreen):
    """A dialog of text that scrolls."""

    def compose_body(self) -> ComposeResult:
        yield VerticalScroll(Static(id="text"))

    def show_body(self, dialog: Dialog, before: Dialog | None) -> None:
        if not before or before.entries != dialog.entries:
            self.query_one("#text", Static).update(self.content(dialog.entries[0]))
        self.query_one(VerticalScroll).scroll_to(
            y=dialog.place, animate=False, immediate=bool(before)
        )


class ListScreen(DialogScreen):
    """A dialog that lists entries, of which one is chosen."""

    def compose_body(self) -> ComposeResult:
        yield OptionList(compact=True)

    def show_body(self, dialog: Dialog, before: Dialog | None) -> None:
        options = self.query_one(OptionList)
        if before and len(before.entries) == len(dialog.entries):
            for index, (old, new) in enumerate(zip(before.entries, dialog.entries, strict=True)):
                if old != new:
                    options.replace_option_prompt_at_index(index, self.content(new))
        else:
            options.set_options(map(self.content, dialog.entries))
        options.highlighted = dialog.place if dialog.entries else None


def screen_for(dialog: Dialog, row_styles: RowStyles) -> DialogScreen:
    """A new screen for this dialog, with the dialog's kind as its class in the stylesheet."""
    is_page = dialog.kind in ("help", "event", "results", "summary", "eye")
    return (PageScreen if is_page else ListScreen)(row_styles, dialog.kind)
