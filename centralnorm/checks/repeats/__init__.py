"""The checks of rows, keys and values that occur again where they should not."""
