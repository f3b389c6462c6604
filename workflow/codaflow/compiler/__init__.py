"""The few inner loops of the correlation job that numpy cannot make fast, compiled by LLVM.

They do not use numba, which takes half a second and 100 MB to load in every process, and which does not
promise vector instructions. ``language`` says how one is written.
"""
