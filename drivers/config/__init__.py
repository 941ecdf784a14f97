"""Finding, reading, checking and writing the TOML files that users keep."""
