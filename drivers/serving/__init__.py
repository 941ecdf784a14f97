"""A bench that other programs use, over a Unix socket that only its owner can reach."""
