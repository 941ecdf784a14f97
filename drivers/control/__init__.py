"""Chip drivers: a wish becomes safe writes."""
