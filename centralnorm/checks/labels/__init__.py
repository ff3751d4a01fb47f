"""The checks of labels, and of the values that a key determines."""
