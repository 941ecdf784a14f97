"""Reading, writing and locking files, and where the tool keeps its own."""
