"""Writing a C driver for a bench, with a function for each script, record or saved state."""
