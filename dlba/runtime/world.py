"""The ranks that this process was started with."""

import os
import sys

from dlba.solvers.protocol import Alone, Communicator

_LAUNCHER_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "MV2_COMM_WORLD_SIZE")


def world() -> Communicator:
    """COMM_WORLD; or `Alone`, without starting MPI, if there is no launcher or no MPI library."""
    launched = any(name in os.environ for name in _LAUNCHER_VARIABLES)
    if not launched and "mpi4py.MPI" not in sys.modules:
        return Alone()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return Alone()
    running = MPI.Is_initialized() and not MPI.Is_finalized()
    return MPI.COMM_WORLD if running and (launched or MPI.COMM_WORLD.size > 1) else Alone()
