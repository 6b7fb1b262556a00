"""Choosing the corners: the interface unknowns that are assembled rather than tied by multipliers.

A truss subdomain has many more zero-energy modes than six, as cut bars dangle and grids twist, so
no geometric rule finds enough corners. They are chosen from computed kernels instead.

With the eigenpairs (v, w) of a subdomain's Schur complement, its flexibility is the sum of
v v^T / w, all but infinite on the kernel. The two sides' flexibilities add up to that of the gap
along an edge. Pivoted Cholesky factorisation of that sum pins the loosest unknown, again and
again, until the gap is stiff. No zero-energy mode of the two subdomains can then open it, so the
structure joined at its corners alone has no mechanism that the whole structure has not.
"""

import numpy as np
from scipy.linalg import lapack

from dlba.arrays import Floats, Ints
from dlba.solvers.feti.decomposition import Decomposition
from dlba.solvers.feti.exchange import Exchange, agreed
from dlba.solvers.feti.subdomain import Subdomain
from dlba.solvers.protocol import Communicator

# Both are relative to the diagonal of the assembled stiffness.
_KERNEL = 1e-12  # eigenvalues below this are zero
_LOOSEST = 30.0  # the flexibility that a gap may keep


def choose_corners(
    decomposition: Decomposition,
    subdomains: dict[int, Subdomain],
    group: Communicator,
) -> Ints:
    """The corners of the whole structure, ascending. Collective.

    The choice rests on the geometry alone, and so holds for any sections.
    """
    unit = np.ones(len(decomposition.parts))
    diagonal = decomposition.squares @ unit
    modes = agreed(group, lambda: {n: _modes(s, unit, diagonal) for n, s in subdomains.items()})
    junctions = np.flatnonzero(decomposition.sharers > 2)
    edges = decomposition.edges
    sides = [(a, b) for a, b in edges if a in subdomains]
    shapes = [modes[a][subdomains[a].locate(edges[a, b])] for a, b in sides]
    exchange = Exchange(group, {side: len(edge) ** 2 for side, edge in edges.items()}, subdomains)
    gaps = exchange.add_blocks([shape @ shape.T for shape in shapes])
    exchange.close()
    loose = [edges[a, b][_loose(gap)] for (a, b), gap in zip(sides, gaps, strict=True) if a < b]
    found = [corners for rank in group.allgather(loose) for corners in rank]
    return np.sort(np.concatenate([junctions, *found]))


def _modes(subdomain: Subdomain, stiffness: Floats, diagonal: Floats) -> Floats:
    """Columns v / sqrt(w), whose outer products add up to the flexibility."""
    schur, scale = subdomain.factor(stiffness, diagonal), np.sqrt(diagonal[subdomain.interface])
    values, shapes = np.linalg.eigh(schur / np.outer(scale, scale))
    return np.asarray(shapes / np.sqrt(np.maximum(values, _KERNEL)))


def _loose(flexibility: Floats) -> Ints:
    if flexibility.diagonal().max() <= _LOOSEST:  # LAPACK always takes the first pivot
        return np.zeros(0, dtype=np.int64)
    _, pivots, count, _ = lapack.dpstrf(flexibility, tol=_LOOSEST)
    return np.asarray(pivots[:count] - 1)
