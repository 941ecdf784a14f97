"""The cheapest Textual app: a header, a footer, and one line that a key changes."""

from textual.app import App
from textual.widgets import Footer, Header, Static


class Cheapest(App):
    presses = 0

    def compose(self):
        yield from (Header(), Static("READY 0"), Footer())

    def key_x(self):
        self.presses += 1
        self.query("Screen > Static").first().update(f"READY {self.presses}")


if __name__ == "__main__":
    Cheapest().run()
