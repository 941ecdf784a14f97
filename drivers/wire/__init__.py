"""SemPulse and I2C with no hardware: writes to edges, edges to writes and faults."""
