"""Signs in the correlations that the noise's sources have changed."""
