"""The check of latitudes and longitudes."""
