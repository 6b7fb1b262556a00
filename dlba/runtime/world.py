"""The ranks that this process was started with."""

import sys

from dlba.runtime.launcher import launcher_rank
from dlba.solvers.protocol import Alone, Communicator


def world() -> Communicator:
    """COMM_WORLD; or `Alone`, without starting MPI, if there is no launcher or no MPI library."""
    launched = launcher_rank() is not None
    if not launched and "mpi4py.MPI" not in sys.modules:
        return Alone()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return Alone()
    running = MPI.Is_initialized() and not MPI.Is_finalized()
    return MPI.COMM_WORLD if running and (launched or MPI.COMM_WORLD.size > 1) else Alone()
