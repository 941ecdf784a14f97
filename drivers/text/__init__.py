"""Quantities and users' words as text for people to read."""
