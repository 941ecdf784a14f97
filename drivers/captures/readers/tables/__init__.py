"""Readers of the tables that analysers and oscilloscopes export."""
