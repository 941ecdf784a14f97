"""The screen's way to the bench: its commands, `keep` and the demo."""
