"""Which linear solver a rank group gets."""

from collections.abc import Callable

import numpy as np

from dlba.arrays import Ints, Sparse
from dlba.errors import DlbaError, InputError
from dlba.solvers import petsc
from dlba.solvers.direct import DirectSolver
from dlba.solvers.fallback import DirectOnFailure
from dlba.solvers.feti.solver import FetiSolver
from dlba.solvers.ordering import by_node, nodes_of
from dlba.solvers.partition import metis_parts
from dlba.solvers.protocol import Communicator, LinearSolver


def linear_solver(
    compatibility: Sparse,
    group: Communicator,
    subdomains: int,
    partition: Callable[[int], Ints] | None = None,
) -> LinearSolver:
    """The direct solver for one subdomain, and FETI for more. Collective over `group`.

    partition: gives each bar's subdomain for a number of subdomains, in place of METIS. It is
        called on the group's first rank only.
    Raises `SolverError` if setting up FETI already shows the structure to be a mechanism.
    """
    bars, unknowns = compatibility.shape
    if subdomains == 1 or not unknowns:
        return DirectSolver(compatibility)
    if not 1 <= subdomains <= bars:
        raise InputError(f"{bars} bars cannot make {subdomains} subdomains: ask for 1 to {bars}")
    if group.size > 1 and not petsc.available():
        raise InputError(f"FETI on several ranks needs PETSc: {petsc.HOW_TO_INSTALL}")
    parts = group.bcast(_parts(compatibility, subdomains, partition) if group.rank == 0 else None)
    if isinstance(parts, DlbaError):
        raise parts
    return DirectOnFailure(FetiSolver(compatibility, parts, group), compatibility, group)


def _parts(
    compatibility: Sparse, subdomains: int, partition: Callable[[int], Ints] | None
) -> Ints | DlbaError:
    """An error is returned, so that the other ranks hear of it rather than wait for ever."""
    try:
        if partition is None:
            return metis_parts(by_node(compatibility, nodes_of(compatibility)), subdomains)
        return np.asarray(partition(subdomains), dtype=np.int64)
    except DlbaError as error:
        return error
