"""The correlation of series against the time by which one follows the other."""
