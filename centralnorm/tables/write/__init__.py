"""Lists as CSV, and copies of a file with some cells changed."""
