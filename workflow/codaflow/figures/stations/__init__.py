"""Figures across the stations of a network. None grows with the number of stations."""
