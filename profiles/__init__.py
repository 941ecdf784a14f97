"""Data and its shapes: each chip's datasheet, the built-in benches and the tour."""
