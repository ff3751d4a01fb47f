"""The scan of a table, one plain summary of it, and the renderers of that summary."""
