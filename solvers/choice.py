"""Which linear solver a rank group gets."""

from collections.abc import Callable

from dlba.arrays import Ints, Sparse
from dlba.errors import InputError
from dlba.solvers.direct import DirectSolver
from dlba.solvers.protocol import Communicator, LinearSolver


def linear_solver(
    compatibility: Sparse,
    group: Communicator,
    subdomains: int,
    partition: Callable[[int], Ints] | None = None,
) -> LinearSolver:
    """The direct solver for one subdomain. Collective over `group`."""
    if subdomains != 1:
        raise InputError("only one subdomain is supported")
    return DirectSolver(compatibility)
