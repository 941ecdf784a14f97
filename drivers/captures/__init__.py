"""Capture files to edges to events, and events to VCD."""
