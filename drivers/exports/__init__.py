"""Turning a recording into a script, a C table, a waveform, a plot or a CSV."""
