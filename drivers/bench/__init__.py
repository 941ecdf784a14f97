"""The bench: chips on a back end, their deadlines and the hardware thread."""
