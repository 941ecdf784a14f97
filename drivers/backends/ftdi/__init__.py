"""An FT232H, FT2232H or FT4232H through pyftdi."""
