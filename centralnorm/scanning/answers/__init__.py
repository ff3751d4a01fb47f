"""What the owner of a table has answered: read, found again in the table, and followed."""
