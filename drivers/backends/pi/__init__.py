"""A Raspberry Pi: smbus2, a UART and gpiod."""
