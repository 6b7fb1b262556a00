"""The interface problem of FETI-DP, on the subdomains' dense Schur complements S.

A subdomain's interface unknowns are corners (c), which are assembled, or dual (d): shared with
exactly one neighbour, and tied to it by a multiplier. Blocks of dual values have a row for each
side of each dual unknown on this rank. Multipliers and gaps have opposite signs on the two sides.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from dlba.arrays import Floats, Ints
from dlba.errors import SolverError
from dlba.solvers.cholesky import NOT_DEFINITE
from dlba.solvers.feti.coarse import CoarseProblem
from dlba.solvers.feti.decomposition import Decomposition
from dlba.solvers.feti.exchange import Exchange, agreed
from dlba.solvers.protocol import Communicator


@dataclass(frozen=True)
class _Layout:
    """Places in a subdomain's interface, and its `rows` of a dual block.

    edges: for each neighbour, the places of the edge, and which of those are dual.
    """

    edges: list[tuple[Ints, Ints]]
    dual: Ints
    corners: Ints
    rows: slice


@dataclass(frozen=True)
class _Neumann:
    """flexibility: S_dd^-1. coupling: S_dd^-1 S_dc. coarse: S_cc - S_cd S_dd^-1 S_dc."""

    flexibility: Floats
    coupling: Floats
    coarse: Floats


class InterfaceProblem:
    """Each method is collective, and its lists hold one array per subdomain of this rank."""

    def __init__(
        self, decomposition: Decomposition, corners: Ints, mine: range, group: Communicator
    ) -> None:
        self._group, self._corners = group, corners
        edges = decomposition.edges
        duals = {
            side: int(np.isin(edge, corners, invert=True).sum()) for side, edge in edges.items()
        }
        self._exchange = Exchange(group, duals, mine)
        self._blocks = Exchange(group, {side: len(edges[side]) ** 2 for side in edges}, mine)
        self._coarse = CoarseProblem(decomposition.members[:, corners], mine, group)
        self._layouts: list[_Layout] = []
        self.rows = 0
        for number in mine:
            self._layouts.append(_layout(decomposition, corners, number, self.rows))
            self.rows = self._layouts[-1].rows.stop
        self._schurs: list[Floats] = []
        self._neumann: list[_Neumann] = []
        self._weights: list[Floats] = []

    def factor(self, schurs: list[Floats], diagonal: Floats) -> None:
        own = [
            [_block(schur, edge, edge) for edge, _ in layout.edges]
            for layout, schur in zip(self._layouts, schurs, strict=True)
        ]
        sums = iter(self._blocks.add_blocks([block for blocks in own for block in blocks]))
        both = [[next(sums) for _ in blocks] for blocks in own]
        self._schurs = schurs
        self._neumann, self._weights = agreed(
            self._group,
            lambda: (
                list(map(_neumann, self._layouts, schurs)),
                list(map(_deluxe, self._layouts, own, both)),
            ),
        )
        self._coarse.factor([local.coarse for local in self._neumann], diagonal[self._corners])

    def split(self, forces: list[Floats], columns: int) -> tuple[Floats, list[Floats]]:
        """Forces on the interfaces, as dual and corner ones."""
        pairs = list(zip(self._layouts, forces, strict=True))
        dual = np.concatenate([np.zeros((0, columns)), *(f[layout.dual] for layout, f in pairs)])
        return dual, [f[layout.corners] for layout, f in pairs]

    def gaps(self, dual: Floats, corner: list[Floats] | None = None) -> Floats:
        """How far these forces part the sides. Without corner forces, this is FETI's F."""
        moved, _ = self._move(dual, corner)
        return moved - self._exchange.swap(moved)

    def precondition(self, gaps: Floats) -> Floats:
        """The Dirichlet preconditioner: the forces that close `gaps`, each edge on its own."""
        forces = np.empty(gaps.shape)
        for layout, schur, weight in zip(self._layouts, self._schurs, self._weights, strict=True):
            forces[layout.rows] = weight.T @ (schur @ (weight @ gaps[layout.rows]))
        return forces - self._exchange.swap(forces)

    def displacements(self, dual: Floats, corner: list[Floats]) -> list[Floats]:
        """Those of each interface under these forces, with what gaps remain closed."""
        moved, at_corners = self._move(dual, corner)
        gaps = moved - self._exchange.swap(moved)
        interfaces = []
        for layout, weight, own in zip(self._layouts, self._weights, at_corners, strict=True):
            interface = -(weight @ gaps[layout.rows])
            interface[layout.dual] += moved[layout.rows]
            interface[layout.corners] += own
            interfaces.append(interface)
        return interfaces

    def close(self) -> None:
        self._exchange.close()
        self._blocks.close()
        self._coarse.close()

    def _move(self, dual: Floats, corner: list[Floats] | None) -> tuple[Floats, list[Floats]]:
        """The dual and corner displacements of the structure joined at its corners alone."""
        pairs = list(zip(self._layouts, self._neumann, strict=True))
        forces = [-(local.coupling.T @ dual[layout.rows]) for layout, local in pairs]
        if corner is not None:
            forces = list(map(np.add, forces, corner))
        at_corners = self._coarse.solve(forces, dual.shape[1])
        moved = np.empty(dual.shape)
        for (layout, local), own in zip(pairs, at_corners, strict=True):
            moved[layout.rows] = local.flexibility @ dual[layout.rows] - local.coupling @ own
        return moved, at_corners


def _layout(decomposition: Decomposition, corners: Ints, number: int, start: int) -> _Layout:
    interface = decomposition.interface(number)
    is_corner = np.isin(interface, corners)
    shared = (edge for (one, _), edge in decomposition.edges.items() if one == number)
    places = [np.searchsorted(interface, edge) for edge in shared]
    edges = [(edge, np.flatnonzero(~is_corner[edge])) for edge in places]
    dual = np.concatenate([interface[:0], *(edge[free] for edge, free in edges)])
    return _Layout(edges, dual, np.flatnonzero(is_corner), slice(start, start + len(dual)))


def _neumann(layout: _Layout, schur: Floats) -> _Neumann:
    mixed = _block(schur, layout.dual, layout.corners)
    flexibility = _inverse(_block(schur, layout.dual, layout.dual))
    coupling = flexibility @ mixed
    coarse = _block(schur, layout.corners, layout.corners) - mixed.T @ coupling
    return _Neumann(flexibility, coupling, coarse)


def _deluxe(layout: _Layout, own: list[Floats], both: list[Floats]) -> Floats:
    """(interface, dual): how this side moves to close gaps, I - (S + S')^-1 S on each edge.

    That is the share of least energy (deluxe scaling). It may move the edge's corners too.
    """
    weight = np.zeros((len(layout.dual) + len(layout.corners), len(layout.dual)))
    start = 0
    for (edge, free), one, two in zip(layout.edges, own, both, strict=True):
        share, _ = lapack.dpotrs(_cholesky(two), (two[free] - one[free]).T, lower=True)
        weight[edge, start : start + len(free)] = share
        start += len(free)
    return weight


def _block(matrix: Floats, rows: Ints, columns: Ints) -> Floats:
    return matrix[rows].take(columns, axis=1)


def _inverse(matrix: Floats) -> Floats:
    if not matrix.size:
        return matrix
    half, _ = lapack.dtrtri(_cholesky(matrix), lower=True, overwrite_c=True)
    return np.asarray(half.T @ half)


def _cholesky(matrix: Floats) -> Floats:
    factor, failed = lapack.dpotrf(matrix.T, lower=True)
    if failed:
        raise SolverError(NOT_DEFINITE)
    return np.asarray(factor)
