"""The clock, and what the operating system does to a process."""
