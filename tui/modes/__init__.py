"""What the keys do. One mode has the keyboard at a time."""
