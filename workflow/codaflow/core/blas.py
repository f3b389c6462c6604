"""The environment in which numerical libraries use one thread. It must be set before numpy is imported.

A job's threads are its own. Snakemake would give BLAS as many, and its rounding depends on their number.
"""

ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "GOTO_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "NUMEXPR_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}
