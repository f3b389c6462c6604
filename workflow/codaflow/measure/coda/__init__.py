"""Numerics on arrays of correlations: filters, stacks, stretching, delays and wavelets."""
