"""One model for every station: each station's inputs, its fit, and the results across the stations."""
