"""The renderers of a summary: a page, text for a terminal, and JSON. They detect nothing."""
