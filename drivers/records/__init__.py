"""Writing and reading the record of a bench: its header, and every event."""
