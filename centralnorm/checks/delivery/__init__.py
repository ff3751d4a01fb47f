"""A table as a whole against the fitted one, and a group against the others."""
