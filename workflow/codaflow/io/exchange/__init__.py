"""Correlations made by other programs, in; correlograms as SAC, out."""
