"""The checks, which give evidence on cells, and `combine`, which weighs it."""
