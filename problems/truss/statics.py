"""The linear statics of a truss: its unknowns, its load vectors, and one analysis."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from dlba.arrays import Floats, Sparse
from dlba.problems.truss.model import LoadCase, Truss
from dlba.solvers.protocol import LinearSolver

_INDEX = np.int32
"""Every matrix of a study takes its index type from these, and SciPy widens it where needed."""


@dataclass(frozen=True)
class Kinematics:
    """How the unknowns, one per free direction of each node in turn, move the structure.

    rotation: (3 nodes, 3 nodes), from displacements in the nodes' axes to global ones.
    stretching: (bars, 3 nodes), from global displacements to elongations.
    expansion: (3 nodes, unknowns), from the unknowns to global displacements.
    compatibility: (bars, unknowns), from the unknowns to elongations.
    """

    rotation: Sparse
    stretching: Sparse
    expansion: Sparse
    compatibility: Sparse

    def settled(self, case: LoadCase) -> Floats:
        """(3 nodes,), the global displacements of the supports alone."""
        if case.settlements is None:
            return np.zeros(self.rotation.shape[0])
        return np.asarray(self.rotation @ case.settlements.ravel())


@dataclass(frozen=True)
class Analysis:
    """displacements: (cases, nodes, 3), global. forces: (cases, bars), tension positive."""

    displacements: Floats
    forces: Floats


def kinematics(truss: Truss) -> Kinematics:
    rotation, stretching = _rotation(truss), _stretching(truss)
    expansion = rotation[:, np.flatnonzero(~truss.held.ravel())]
    compatibility = sparse.csr_array(stretching @ expansion)
    compatibility.sort_indices()
    return Kinematics(rotation, stretching, expansion, compatibility)


def self_weight(truss: Truss, masses: Floats, acceleration: Floats) -> Floats:
    """(3 nodes,), the global nodal forces of bars with these masses, (bars,)."""
    lumped = np.bincount(truss.bars.ravel(), np.repeat(masses / 2, 2), len(truss.coordinates))
    return np.outer(lumped, acceleration).ravel()


def load_vectors(truss: Truss, motion: Kinematics) -> Floats:
    """(unknowns, cases), with self-weight and the pull of settling supports."""
    columns = []
    for case in truss.cases:
        forces = case.forces.ravel()
        if case.acceleration.any():
            forces = forces + self_weight(truss, truss.masses, case.acceleration)
        if case.settlements is not None:
            pull = truss.stiffness * (motion.stretching @ motion.settled(case))
            forces = forces - motion.stretching.T @ pull
        columns.append(motion.expansion.T @ forces)
    return np.column_stack(columns)


def analyse(truss: Truss, motion: Kinematics, solver: LinearSolver) -> Analysis:
    """Solve every load case. Collective over the solver's group."""
    solver.factor(truss.stiffness)
    moved = motion.expansion @ solver.solve(load_vectors(truss, motion))
    moved += np.column_stack([motion.settled(case) for case in truss.cases])
    forces = truss.stiffness * (motion.stretching @ moved).T
    return Analysis(moved.T.reshape(len(truss.cases), -1, 3), forces)


def _rotation(truss: Truss) -> Sparse:
    nodes = len(truss.coordinates)
    blocks = np.tile(np.eye(3), (nodes, 1, 1))
    for node, axes in truss.axes.items():
        blocks[node] = axes.T
    starts = np.arange(nodes + 1, dtype=_INDEX)
    rotation = sparse.bsr_array((blocks, starts[:-1], starts)).tocsr()
    rotation.eliminate_zeros()
    return rotation


def _stretching(truss: Truss) -> Sparse:
    cosines = truss.spans / truss.lengths[:, None]
    columns = (3 * truss.bars[:, :, None] + np.arange(3)).astype(_INDEX).ravel()
    starts = np.arange(0, len(columns) + 1, 6, dtype=_INDEX)
    return sparse.csr_array(
        (np.hstack([-cosines, cosines]).ravel(), columns, starts),
        shape=(len(truss.bars), truss.coordinates.size),
    )
