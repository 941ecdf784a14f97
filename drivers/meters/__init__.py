"""Current monitors and multimeters, and what they should read."""
