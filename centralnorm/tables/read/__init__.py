"""From the bytes of a file to a table, with the place of every cell."""
