"""Chosen correlations through time, with the coda window."""
