"""The master's reduced model, which grows where the search goes.

It grows only at steps of `measure`, by rules that look at the designs alone, so that a
synchronous search gets the same model on any number of ranks.
"""

from dataclasses import dataclass

import numpy as np

from dlba.arrays import Bools, Floats, Ints, State
from dlba.errors import SolverError
from dlba.problems.protocol import Done, Share, Steps
from dlba.problems.sizing.analyst import ReducedModel
from dlba.problems.sizing.gauges import Gauges
from dlba.problems.sizing.jobs import Job, Jobs, Method
from dlba.problems.sizing.sampling import Sampling
from dlba.problems.sizing.structure import Realisation
from dlba.solvers.reanalysis.affine import DenseOperator
from dlba.solvers.reanalysis.basis import Basis

TOLERANCE = 3e-3
"""On the estimated relative error of a solution in the energy norm. A governing bar force errs
by up to about that much, and a deflection by its square."""
CAPACITY = 400
_KEPT = 0.3
"""A snapshot's directions are kept down to this share of the tolerance."""
_SNAPSHOTS_PER_STEP = 2
_CLEARLY_INFEASIBLE = 10.0
"""A design needs no more accuracy once it violates a limit by this many times its error."""
_BLOCK = 16
"""The designs that are expanded to full size at once."""
_LEAST_ANCHORS = 32
_MOST_ANCHORS = 128
_TIE = 1e-5
_WATCHED_PER_ANCHOR = 6
_WATCHED_WHOLE = 64
_LONGEST_AUDIT_INTERVAL = 4000


@dataclass(frozen=True)
class Measured:
    """values: (designs, samples, limits + 2), of which only the `covered` designs' are sound."""

    values: Floats
    covered: Bools


class Surrogate:
    """The basis, and the few gauges that can govern, which alone are read for every design."""

    def __init__(self, sampling: Sampling, gauges: Gauges, jobs: Jobs) -> None:
        self._sampling = sampling
        self._structure = sampling.structure
        self._gauges = gauges
        self._jobs = jobs
        space = self._structure.members.space
        self._reference = ((space.lower + space.upper) / 2)[None]
        self._basis: Basis | None = None
        self._snapshots = np.empty((0, len(space.lower) + 1))
        self._recent = np.empty((0, len(space.lower)))
        self._watched = np.empty(0, dtype=np.int64)
        self._seen = self._next_audit = 0
        self._shared = (0, 0)

    @property
    def size(self) -> int:
        return self._basis.size if self._basis else 0

    def measure(self, designs: Floats) -> Steps[Measured]:
        """Measure in the study's samples, and grow until every design is covered or it cannot."""
        self._recent = np.vstack([self._recent, designs])[-_LEAST_ANCHORS:]
        self._seen += len(designs)
        if not self.size:
            yield from self._grow(designs[:_SNAPSHOTS_PER_STEP], 0)
        if self._seen >= self._next_audit:
            self._next_audit = self._seen + min(self._seen, _LONGEST_AUDIT_INTERVAL)
            many = len(designs) > _LEAST_ANCHORS
            self._add_watched(designs[:_MOST_ANCHORS] if many else self._recent)
            yield from self._share()
        values = yield from self._reduced(designs)
        open_, tried = np.flatnonzero(~_covered(values)), np.zeros(len(designs), dtype=int)
        while len(open_) and not self._grown.full:
            errors = values[open_, :, -1]
            worst = np.argsort(-errors.max(axis=1), kind="stable")[:_SNAPSHOTS_PER_STEP]
            tried[open_[worst]] += 1
            yield from self._grow(designs[open_[worst]], errors[worst].argmax(axis=1))
            values[open_] = yield from self._reduced(designs[open_])
            # A snapshot settles its own sample, so one per sample is all that can help.
            open_ = open_[~_covered(values[open_]) & (tried[open_] < values.shape[1])]
        return Measured(values, _covered(values))

    def utilisation(self, designs: Floats) -> Floats:
        """(designs, bars) at mean values, for designs that are covered."""
        structure, parts = self._structure, []
        for some in _blocks(designs):
            state = structure.realise_all(some, structure.scales(structure.means))
            parts.append(self._gauges.utilisation(structure, self._expand(state), state))
        return np.vstack(parts)

    def state(self) -> State:
        return {
            "snapshots": self._snapshots,
            "recent": self._recent,
            "watched": self._watched,
            "counts": np.array([self._seen, self._next_audit]),
        }

    def restore(self, state: State) -> Steps[None]:
        """Take the same snapshots again, which is cheaper than saving them."""
        self._recent, self._watched = state["recent"], state["watched"]
        self._seen, self._next_audit = state["counts"].tolist()
        snapshots = state["snapshots"]
        for some in _blocks(snapshots):
            yield from self._extend(some[:, :-1], some[:, -1].astype(np.int64))
        yield from self._share()

    @property
    def _grown(self) -> Basis:
        assert self._basis
        return self._basis

    def _reduced(self, designs: Floats) -> Steps[Floats]:
        done = yield from self._jobs.ask(Job.DESIGN, Method.REDUCED, designs)
        return np.array(done.values).reshape(len(designs), len(self._sampling.factors), -1)

    def _grow(self, designs: Floats, samples: Ints | int) -> Steps[None]:
        yield from self._extend(designs, samples)
        self._add_watched(designs)
        yield from self._share()

    def _extend(self, designs: Floats, samples: Ints | int) -> Steps[None]:
        structure = self._structure
        if not self._basis:
            done = yield from self._jobs.ask(Job.SKETCH, Method.SHARED_FACTOR, self._reference)
            state = structure.realise(self._reference, structure.scales(structure.means))
            theta, sketch = state.coefficients.theta[0], self._vectors(done)[0]
            # Another batch may have made the basis meanwhile.
            self._basis = self._basis or Basis(structure.system, theta, sketch, CAPACITY)
        done = yield from self._jobs.ask(Job.SNAPSHOT, Method.SHARED_FACTOR, designs, samples)
        for vectors in self._vectors(done):
            self._basis.extend(vectors, _KEPT * TOLERANCE)
        taken = np.column_stack([designs, np.broadcast_to(samples, len(designs))])
        self._snapshots = np.vstack([self._snapshots, taken])

    def _vectors(self, done: Done) -> list[Floats]:
        for reason in done.failures.values():
            raise SolverError(f"a full analysis for the reduced basis failed: {reason}")
        unknowns = self._structure.system.patterns.shape[0]
        return [np.ascontiguousarray(row.reshape(-1, unknowns).T) for row in done.values]

    def _add_watched(self, anchors: Floats) -> None:
        """Read all gauges of these designs, and watch each check's largest from now on.

        The designs take turns in the samples, every other one far out, as the samples of a
        reliability estimate are.
        """
        structure, normals = self._structure, self._sampling.normals
        turns = self._seen + np.arange(len(anchors))
        far = normals[turns // 2 % len(normals)] * (1 + 1.5 * (turns % 2))[:, None]
        found = [self._watched]
        for some, factors in zip(_blocks(anchors), _blocks(structure.factors(far)), strict=True):
            state, start = structure.realise(some, structure.scales(factors)), 0
            for ratios in self._gauges.ratios(structure, self._expand(state), state):
                found.append(start + _largest(ratios))
                start += len(ratios)
        self._watched = np.unique(np.concatenate(found))

    def _expand(self, state: Realisation) -> Floats:
        projection = self._grown.projection
        operator = DenseOperator(projection.terms, projection.patterns)
        return self._grown.vectors @ operator.solve_each(state.coefficients)

    def _share(self) -> Steps[None]:
        if self._shared != (self.size, len(self._watched)):
            self._shared = (self.size, len(self._watched))
            gauges = self._gauges.projected(self._watched, self._grown.vectors)
            yield Share(ReducedModel(self._grown.projection, gauges))


def _blocks(rows: Floats) -> list[Floats]:
    return [rows[start : start + _BLOCK] for start in range(0, len(rows), _BLOCK)]


def _covered(values: Floats) -> Bools:
    errors = values[:, :, -1].max(axis=1)
    violation = values[:, :, :-2].mean(axis=1).max(axis=1) - 1
    return np.asarray((errors <= TOLERANCE) | (violation > _CLEARLY_INFEASIBLE * errors))


def _largest(ratios: Floats) -> Ints:
    """The rows that lead in any column. Round-off must not pick among rows that tie."""
    if len(ratios) <= _WATCHED_WHOLE:
        return np.arange(len(ratios))
    columns = np.ascontiguousarray(ratios.T)
    least = np.partition(columns, -_WATCHED_PER_ANCHOR, axis=1)[:, -_WATCHED_PER_ANCHOR, None]
    leading = ((columns >= least * (1 - _TIE)) & (columns > 0)).any(axis=0)
    leading[0] = True  # a check that reads zero everywhere still needs a row
    rows = np.flatnonzero(leading)
    return rows[_distinct(ratios[rows])]


def _distinct(ratios: Floats) -> Ints:
    """The first of each set of rows that tie in every column, as a symmetric truss's do."""
    order = np.argsort(ratios.sum(axis=1), kind="stable")
    apart = (np.abs(np.diff(ratios[order], axis=0)) > _TIE * ratios.max(axis=0)).any(axis=1)
    return np.minimum.reduceat(order, np.flatnonzero(np.append(True, apart)))
