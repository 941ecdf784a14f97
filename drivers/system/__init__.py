"""The clock, a cache of limited size, and what the operating system does to a process."""
