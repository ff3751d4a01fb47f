"""From a table to its queries and findings: roles, blocks, corrections and the summary."""
