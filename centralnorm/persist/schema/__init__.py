"""Format version 3, part by part, as centralnorm/persist/FORMAT.md describes it.

On the left of each line is a key of the file, which never changes once it is released. On the
right is the field that holds it today, which may.
"""
