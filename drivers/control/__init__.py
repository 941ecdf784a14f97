"""Chip drivers, which turn commands into safe writes, and the ports that send those."""
