"""The checks of dates and times."""
