"""Simulated chips that hear only the wire."""
