"""The one way from correlations to a measurement."""
