"""Model files: their schema, and the migration of older versions."""
