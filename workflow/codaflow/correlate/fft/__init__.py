"""The FFT of the correlation, written for ``codaflow.compiler``. It takes half the time of SciPy's.

A vector instruction does the same to 16 numbers, so it is easiest to do 16 short FFTs side by side.
``butterflies`` does that. ``fourier`` cuts one long FFT into many short ones, and is what other code calls.

The results are those of numpy's FFT, to the rounding of single precision. A length that does not suit this
method is left to a library's FFT.
"""
