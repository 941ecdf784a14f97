"""What is true on paper: chip profiles, bench files and their checks."""
