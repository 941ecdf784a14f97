"""Decoding capture files into edges and then events, and writing events as VCD."""
