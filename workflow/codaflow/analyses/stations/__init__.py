"""A map and a table of the stations."""
