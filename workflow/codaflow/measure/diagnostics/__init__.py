"""What a pair's correlations show of tones, clocks, sensors and sources. The verdict reads this."""
