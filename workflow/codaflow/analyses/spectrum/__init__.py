"""Amplitude spectra of series with gaps."""
