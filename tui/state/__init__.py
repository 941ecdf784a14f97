"""What the screen shows, and what the user has chosen on it."""
