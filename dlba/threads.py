"""One BLAS and OpenMP thread per rank: the ranks already fill the cores."""

import contextlib
import os
from collections.abc import Iterator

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


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """The same for a while, in a user's own process, which has loaded its libraries already."""
    from threadpoolctl import threadpool_limits

    added = [name for name in VARIABLES if name not in os.environ]
    default_to_one_thread()
    try:
        with threadpool_limits(1 if "OPENBLAS_NUM_THREADS" in added else None):
            yield
    finally:
        for name in added:
            os.environ.pop(name, None)
