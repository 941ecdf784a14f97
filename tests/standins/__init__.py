"""Stand-ins for hardware and terminals, under which the real libraries run."""
