"""How a beam moves between its ends, so that one element is enough for its modes and its buckling.

The ends' movement gives the static shape. *Inner* unknowns add to it: the movement of a released
end, and polynomials that leave both ends at rest. Their strains are Legendre polynomials, which do
no work on the static shape or on each other. So they only extend K by a diagonal.

A beam has three *fields*: its displacement along local x, along z (bending about y), and along y.
Each is a Legendre series in 2 s - 1, where s runs from 0 to 1.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from dlba.arrays import Floats, Ints, Sparse
from dlba.problems.structure.beams import MOMENTS, SHEARS, SLOPES, NaturalModes, natural_modes
from dlba.problems.structure.elements import Rigidity, StiffnessLaw, nodal_rows
from dlba.problems.structure.kinematics import Kinematics
from dlba.problems.structure.model import MemberLoads, Structure

legendre: Any = np.polynomial.legendre  # it has no annotations
TERMS = 7
"""Of each series. A clamped column's critical load is then right to 0.06 %."""
FIELD_AXES = [0, *SHEARS]
_BENDING, _STRAINING = np.arange(2, TERMS - 2), np.arange(1, TERMS - 1)
"""The orders of the inner shapes' curvatures, and of their stretching or shear."""
_AXIAL_SHAPES = 3
_CHORD = np.array([[0.5, 0, 0.5, 0], [-0.5, 0, 0.5, 0]])
_EVEN, _ODD = np.array([0.0, -1, 0, 1]), np.array([2.0, 1, -2, 1])
_FLAT = 1e-10


@dataclass(frozen=True)
class Interpolation:
    """An *extended* vector holds the unknowns and then the inner ones. A *global* one holds the
    global displacements and then the inner unknowns.

    modes: the beams'. normal: that of a plane model's plane, out of which nothing moves.
    ends: (beams, 3, TERMS, 4), each field's series for a unit w1, L w1', w2 and L w2' of the nodes.
    series: (beams x 3 x TERMS, global). law: the inner unknowns' stiffness.
    """

    truss: Structure
    motion: Kinematics
    modes: NaturalModes
    normal: Floats | None
    ends: Floats
    series: Sparse
    law: StiffnessLaw

    @cached_property
    def expansion(self) -> Sparse:
        """(global, extended)."""
        if not len(self.law.elements):
            return self.motion.expansion
        parts = [self.motion.expansion, sparse.eye_array(len(self.law.elements))]
        return sparse.csr_array(sparse.block_diag(parts))

    def inner_stiffness(self, truss: Structure) -> Floats:
        """For the sections and moduli of `truss`."""
        if truss.sections is None or not len(self.law.elements):
            return np.zeros(0)
        return self.law.stiffness(truss.sections, truss.moduli)

    def nodal(self, nodes: Ints, values: Floats) -> Sparse:
        """(rows, global), from the arguments of `nodal_rows`."""
        rows = nodal_rows(nodes, values, len(self.truss.coordinates))
        rows.resize(len(nodes), self.motion.freedoms)
        rows.resize(len(nodes), self.series.shape[1])
        return rows

    def at(self, beams: Ints, fields: Ints, stations: Floats, order: int = 0) -> Sparse:
        """(rows, global): a field, or its derivative by s. The arguments broadcast."""
        beams, fields, stations = (a.ravel() for a in np.broadcast_arrays(beams, fields, stations))
        columns = (TERMS * (3 * beams + fields))[:, None] + np.arange(TERMS)
        picked = sparse.csr_array(
            (
                polynomials(stations, order).ravel(),
                columns.ravel(),
                TERMS * np.arange(len(beams) + 1),
            ),
            shape=(len(beams), self.series.shape[0]),
        )
        return sparse.csr_array(picked @ self.series)

    def sampled(self, loads: MemberLoads) -> tuple[Ints, Floats, Floats]:
        """The loads on beams as point loads that do the same work: their beams, (points,), their
        stations, (points,), and their global forces and moments, (points, 6)."""
        loads = loads[self.truss.is_beam[loads.bars]]
        shares, weights = gauss(TERMS)
        start, stop = loads.extents[:, :1], loads.extents[:, 1:]
        lengths = np.where(stop > start, (stop - start) * self.truss.lengths[loads.bars, None], 1)
        change = (loads.values[:, 1] - loads.values[:, 0]) * (stop > start)
        values = loads.values[:, :1] + shares[:, None] * change[:, None]
        values *= (lengths * weights)[:, :, None]
        beams = np.searchsorted(self.modes.bars, loads.bars).repeat(TERMS)
        return beams, (start + shares * (stop - start)).ravel(), values.reshape(-1, 6)

    def inner_loads(self, loads: MemberLoads) -> Floats:
        """(inner unknowns,), for the lateral fields."""
        beams, stations, values = self.sampled(loads)
        local = (values.reshape(-1, 2, 3) @ self.modes.axes[beams].transpose(0, 2, 1)).reshape(
            -1, 6
        )
        where = beams[:, None], np.array([1, 2]), stations[:, None]
        couples = local[:, MOMENTS] * SLOPES / self.modes.lengths[beams, None]
        work = local[:, SHEARS].ravel() @ self.at(*where) + couples.ravel() @ self.at(*where, 1)
        return np.asarray(work[self.motion.freedoms :])


def interpolation(truss: Structure, motion: Kinematics) -> Interpolation:
    modes, normal = natural_modes(truss, np.flatnonzero(truss.is_beam)), plane_normal(truss, motion)
    count = len(modes.bars)
    if truss.beams is None:
        none, empty = np.zeros(0, dtype=np.int64), sparse.csr_array((0, motion.freedoms))
        law = StiffnessLaw(none, none, np.zeros(0), np.zeros(0))
        return Interpolation(truss, motion, modes, normal, np.zeros((0, 3, TERMS, 4)), empty, law)
    phi = np.zeros_like(modes.shear)
    if truss.sections is not None and modes.shear.any():
        inertias = np.column_stack([truss.sections.inertia_y, truss.sections.inertia_z])
        phi = np.where(
            modes.shear > 0, modes.shear * (inertias / truss.areas[:, None])[modes.bars], 0
        )
    ends, freed, released = _static_shapes(modes, phi)
    own = np.vstack([_integrated(_BENDING, 2), _integrated(_STRAINING, 1)]).T
    shapes = np.concatenate([freed, np.broadcast_to(own, (count, 3, *own.shape))], axis=3)

    # The inner unknowns of each field: four for released ends, the bending ones, and the others.
    lengths, others = modes.lengths[:, None, None], 4 + len(_BENDING)
    factors = np.zeros((count, 3, shapes.shape[3]))
    factors[:, :1, :4], factors[:, 1:, :4] = released[:, :1] / lengths, released[:, 1:] / lengths**3
    factors[:, 1:, 4:others] = 1 / (2 * _BENDING + 1) / lengths**3
    factors[:, :1, others:] = (_STRAINING <= _AXIAL_SHAPES) / (2 * _STRAINING + 1) / lengths
    shear = truss.beams.shear_factors[:, ::-1] * truss.beams.shear_moduli[:, None]
    shear = (shear / truss.moduli[modes.bars, None])[:, :, None]
    factors[:, 1:, others:] = shear / (2 * _STRAINING + 1) / lengths
    if normal is not None:
        factors[np.abs(modes.axes[:, FIELD_AXES] @ normal) > 1 - 1e-6] = 0.0
    beams, fields, slots = np.nonzero(factors)
    rigidities = np.array([Rigidity.AREA, Rigidity.INERTIA_Y, Rigidity.INERTIA_Z])
    law = StiffnessLaw(
        modes.bars[beams],
        rigidities[np.where(slots < others, fields, 0)],
        factors[beams, fields, slots],
        np.zeros(len(beams)),
    )
    rows = (TERMS * (3 * beams + fields))[:, None] + np.arange(TERMS)
    inner = sparse.csc_array(
        (shapes[beams, fields, :, slots].ravel(), rows.ravel(), TERMS * np.arange(len(beams) + 1)),
        shape=(count * 3 * TERMS, len(beams)),
    )
    series = sparse.csr_array(sparse.hstack([_of_nodes(truss, modes, ends), inner]))
    series.eliminate_zeros()
    return Interpolation(truss, motion, modes, normal, ends, series, law)


def plane_normal(truss: Structure, motion: Kinematics) -> Floats | None:
    """The one direction, if any, along which no element lies and no node moves, and about which
    alone the nodes turn."""
    split, expansion = 3 * len(truss.coordinates), motion.expansion

    def spread(part: Sparse) -> Floats:
        axes = [part[axis::3] for axis in range(3)]
        return np.array([[a.multiply(b).sum() for a in axes] for b in axes])

    cosines = truss.spans / truss.lengths[:, None]
    if np.linalg.eigvalsh(total := cosines.T @ cosines)[0] > _FLAT * len(cosines):
        return None
    turning = spread(expansion[split:]) * truss.arm**2
    total += spread(expansion[:split]) + np.trace(turning) * np.eye(3) - turning
    values, vectors = np.linalg.eigh(total)
    if np.count_nonzero(values < _FLAT * values[2]) != 1:
        return None
    return np.asarray(vectors[:, 0] * np.sign(vectors[np.abs(vectors[:, 0]).argmax(), 0]))


def gauss(count: int) -> tuple[Floats, Floats]:
    """Gauss's points and weights from 0 to 1."""
    points, weights = legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def polynomials(stations: Floats, order: int = 0) -> Floats:
    """(..., TERMS), the Legendre polynomials' values there, or their derivatives by s."""
    derived = legendre.legder(np.eye(TERMS), order, scl=2)
    return np.asarray(legendre.legvander(2 * stations - 1, len(derived) - 1) @ derived)


def _integrated(orders: Ints, times: int) -> Floats:
    """(orders, TERMS), the series of those polynomials' integrals from s = 0."""
    return np.asarray(
        legendre.legint(np.eye(TERMS - times)[orders], times, lbnd=-1, scl=0.5, axis=1)
    )


def _static_shapes(modes: NaturalModes, phi: Floats) -> tuple[Floats, Floats, Floats]:
    """`Interpolation.ends`; the like for the released ends' inner unknowns, whose stiffness is
    EA / L or EI / L^3; and which of those there are, (beams, 3, 4)."""
    count = len(modes.bars)
    shapes, stiffness = np.zeros((count, 3, TERMS, 4)), np.zeros((count, 3, 4, 4))
    shapes[:, :, :2], stiffness[:, 0] = _CHORD, 4 * np.outer(_CHORD[1], _CHORD[1])
    bent = 1 / (1 + phi[:, :, None, None])
    parabola, cubic = (legendre.poly2leg(c) / 8 for c in ([-1, 0, 1], [0, -1, 0, 1]))
    shapes[:, 1:, :3] += np.outer(parabola, _EVEN)
    shapes[:, 1:, :4] += bent * np.outer(cubic, _ODD)
    stiffness[:, 1:] = np.outer(_EVEN, _EVEN) + 3 * bent * np.outer(_ODD, _ODD)
    released = np.zeros((count, 3, 4))
    released[:, :, ::2] = modes.releases[:, :, FIELD_AXES].transpose(0, 2, 1)
    released[:, 1:, 1::2] = modes.releases[:, :, MOMENTS].transpose(0, 2, 1)
    rows = released[..., None] * stiffness
    own = rows * released[..., None, :] + np.eye(4) * (1 - released[..., None])
    condensed = (np.eye(4) - np.linalg.solve(own, rows)) * (1 - released[..., None, :])
    freed = np.linalg.inv(np.linalg.cholesky(own)).transpose(0, 1, 3, 2)
    return shapes @ condensed, shapes @ freed, released


def _of_nodes(truss: Structure, modes: NaturalModes, ends: Floats) -> Sparse:
    """The columns of `series` for the global displacements."""
    moving, turning = modes.axes[:, FIELD_AXES], modes.axes * np.append(0, SLOPES)[:, None]
    turning *= modes.lengths[:, None, None]
    parts = (ends[..., 0::2], moving), (ends[..., 1::2], turning)
    values = np.concatenate([a[..., None] * b[:, :, None, None] for a, b in parts], axis=4)
    nodes = truss.bars[modes.bars].repeat(3 * TERMS, axis=0)
    return nodal_rows(nodes, values.reshape(-1, 2, 6), len(truss.coordinates))
