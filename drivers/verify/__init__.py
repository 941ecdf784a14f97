"""Checking a board against its datasheet, with a meter."""
