"""The FFT of the correlation, written for ``codaflow.compiler``. It takes half the time of SciPy's."""
