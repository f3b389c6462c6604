"""All pairs of a measurement together: their common zero, and sums over them."""
