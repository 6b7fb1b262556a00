"""One BLAS and OpenMP thread per rank: the ranks already fill the cores."""

import os

# CHOLMOD starts its own OpenMP threads whatever OMP_NUM_THREADS says, but heeds the limit.
VARIABLES = (
    "OMP_NUM_THREADS",
    "OMP_THREAD_LIMIT",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def default_to_one_thread() -> None:
    """Set the variables that the user has not. A library reads them once, when it is loaded."""
    for name in VARIABLES:
        os.environ.setdefault(name, "1")
