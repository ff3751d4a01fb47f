"""The checks of measurements, beside that of a cell against its row."""
