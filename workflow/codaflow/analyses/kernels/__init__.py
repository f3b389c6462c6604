"""The depth kernels of several models' reservoirs."""
