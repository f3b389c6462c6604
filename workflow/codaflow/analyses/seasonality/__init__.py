"""How well each year repeats the one before."""
