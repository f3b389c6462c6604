"""Finding waveforms by their headers, and reading them by true time."""
