"""The master's reduced-order model, which grows where the search goes.

It grows only at steps of `measure`, by rules that look at the designs alone, so that a
synchronous search gets the same model on any number of ranks.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from dlba.arrays import Bools, Floats, Ints, State
from dlba.errors import SolverError
from dlba.problems.protocol import Done, Rows, Share, Steps
from dlba.problems.sizing.evaluator import Method
from dlba.problems.sizing.model import SizingModel, States
from dlba.problems.sizing.recovery import Ratios, Recovery
from dlba.problems.sizing.tasks import Measure, Requests, Sketch, Snapshot, design_items
from dlba.problems.sizing.worker import Projected
from dlba.problems.uncertainty.limit_states import load_axes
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
_BLOCK = 8
"""The designs whose members are all read at once."""
_EXPANDED_COLUMNS = 32
_LEAST_ANCHORS = 32
_MOST_ANCHORS = 128
_TIE = 1e-5
_FURTHEST = 5.5
_KEPT_PER_ANCHOR = 6
_KEPT_WHOLE = 64
_LONGEST_AUDIT_INTERVAL = 4000


class ReducedModel:
    """The basis, and the screened constraints: the few bars and nodes that can govern, which alone
    are read for every design. `recovery` reads them all."""

    def __init__(self, model: SizingModel, recovery: Recovery, requests: Requests) -> None:
        self._model, self._recovery, self._requests = model, recovery, requests
        space, limits = model.variables.space, model.limits
        self._reference = ((space.lower + space.upper) / 2)[None]
        self._basis: Basis | None = None
        self._snapshots = design_items(self._reference[:0])
        self._recent = self._reference[:0]
        sizes = [len(model.structure.bars), *(check.points for check in limits.displacements)]
        self._starts = np.cumsum(sizes)[:-1]
        self._screened = np.zeros(sum(sizes), dtype=bool)
        """For each bar, and then for each point of each displacement check."""
        self._seen = self._next_audit = 0
        self._shared = (0, 0)

    @property
    def size(self) -> int:
        return self._basis.size if self._basis else 0

    def measure(self, designs: Floats) -> Steps[tuple[Rows, Bools]]:
        """Each design's `measurement`, and whether the basis covers it, which makes it sound.

        The basis grows until it covers every design, or cannot.
        """
        self._recent = np.vstack([self._recent, designs])[-_LEAST_ANCHORS:]
        self._seen += len(designs)
        if not self.size:
            yield from self._grow(designs[:_SNAPSHOTS_PER_STEP], 0)
        if self._seen >= self._next_audit:
            self._next_audit = self._seen + min(self._seen, _LONGEST_AUDIT_INTERVAL)
            self._screen(designs[:_MOST_ANCHORS] if len(designs) > _LEAST_ANCHORS else self._recent)
            yield from self._share()
        values = yield from self._reduced(designs)
        open_, tried = np.flatnonzero(~_covered(values)), np.zeros(len(designs), dtype=int)
        while len(open_) and not self._grown.full:
            errors = values["errors"][open_]
            worst = np.argsort(-errors.max(axis=1), kind="stable")[:_SNAPSHOTS_PER_STEP]
            tried[open_[worst]] += 1
            yield from self._grow(designs[open_[worst]], errors[worst].argmax(axis=1))
            values[open_] = yield from self._reduced(designs[open_])
            # A snapshot settles its own sample, so one per sample is all that can help.
            open_ = open_[~_covered(values[open_]) & (tried[open_] < errors.shape[1])]
        return values, _covered(values)

    def utilisation(self, designs: Floats) -> Floats:
        """(designs, bars) in `SizingModel.reference`, for designs that are covered."""
        model, recovery = self._model, self._recovery
        states = (model.crossed(some, model.reference) for some in _blocks(designs))
        each = self._ratios(recovery, states)
        return np.vstack([recovery.utilisation(one, len(model.structure.bars)) for one in each])

    def drop_basis(self) -> None:
        """Free its memory once nothing more is measured. `state` stays as it is."""
        self._basis = None

    def state(self) -> State:
        return {
            "snapshots": np.column_stack([self._snapshots["design"], self._snapshots["sample"]]),
            "recent": self._recent,
            "screened": np.flatnonzero(self._screened),
            "counts": np.array([self._seen, self._next_audit]),
        }

    def restore(self, state: State) -> Steps[None]:
        """Take the same snapshots again, which is cheaper than saving them."""
        self._recent = state["recent"]
        self._seen, self._next_audit = state["counts"].tolist()
        designs, samples = np.hsplit(state["snapshots"], [self._recent.shape[1]])
        for some in _blocks(design_items(designs, samples.ravel().astype(np.int64))):
            yield from self._extend(some)
        if "screened" in state:
            self._screened[state["screened"]] = True
        elif self.size:  # the first release numbered them differently
            self._screen(np.vstack([designs, self._recent]))
        yield from self._share()

    @property
    def _grown(self) -> Basis:
        assert self._basis
        return self._basis

    def _reduced(self, designs: Floats) -> Steps[Rows]:
        done = yield from self._requests.ask(Measure(Method.REDUCED), design_items(designs))
        values = np.array(done.values)
        values["errors"][list(done.failures)] = np.inf
        return values

    def _grow(self, designs: Floats, samples: Ints | int) -> Steps[None]:
        yield from self._extend(design_items(designs, samples))
        self._screen(designs)
        yield from self._share()

    def _extend(self, items: Rows) -> Steps[None]:
        model = self._model
        if not self._basis:
            done = yield from self._requests.ask(Sketch(), design_items(self._reference))
            theta = model.states(self._reference, model.random.means).coefficients.theta[0]
            # Another batch may have made the basis meanwhile.
            self._basis = self._basis or Basis(model.system, theta, _vectors(done)[0], CAPACITY)
        done = yield from self._requests.ask(Snapshot(), items)
        for vectors in _vectors(done):
            self._basis.extend(vectors, _KEPT * TOLERANCE)
        self._snapshots = np.concatenate([self._snapshots, items])

    def _screen(self, anchors: Floats) -> None:
        """Read all bars and nodes of these designs, and keep each constraint's largest.

        The designs take turns in the samples, every other one far out, as the samples of a
        reliability estimate are.
        """
        model, normals = self._model, self._model.random.normals
        turns = self._seen + np.arange(len(anchors))
        far = normals[turns // 2 % len(normals)] * (1 + 1.5 * (turns % 2))[:, None]
        self._keep_largest(self._recovery, anchors, far)
        if model.fails_otherwise and (
            model.random.keys.reliability or "reliability" in model.objectives
        ):
            axes = load_axes(model.random, _FURTHEST)
            turns = np.arange(max(len(axes), len(anchors)))
            counted = replace(self._recovery, limits=model.counted(model.limits))
            self._keep_largest(counted, anchors[turns % len(anchors)], axes[turns % len(axes)])

    def _keep_largest(self, recovery: Recovery, designs: Floats, normals: Floats) -> None:
        model = self._model
        bars, *points = np.split(self._screened, self._starts)
        pairs = zip(_blocks(designs), _blocks(normals), strict=True)
        states = (model.states(some, model.random.scales(sample)) for some, sample in pairs)
        for ratios in self._ratios(recovery, states):
            for limit, values in zip(model.limits.members, ratios.members, strict=True):
                parts = np.split(values, limit.starts[1:], axis=1)
                for start, part in zip(limit.starts, parts, strict=True):
                    bars[limit.bars[start + _largest(part)]] = True
            for kept, values in zip(points, ratios.displacements, strict=True):
                kept[_largest(values)] = True

    def _ratios(self, recovery: Recovery, blocks: Iterator[States]) -> Iterator[Ratios]:
        """Of each block in turn. Several are expanded in one pass over the basis."""
        projection = self._grown.projection
        operator = DenseOperator(projection.terms, projection.patterns)
        width = _BLOCK * self._model.loading.columns
        while some := list(islice(blocks, max(_EXPANDED_COLUMNS // width, 1))):
            weights = np.hstack([operator.solve_each(states.coefficients) for states in some])
            solutions = self._grown.expanded(weights)
            for number, states in enumerate(some):
                own = solutions[:, number * width : (number + 1) * width]
                yield recovery.ratios(np.ascontiguousarray(own), states)

    def _share(self) -> Steps[None]:
        if self._shared == (now := (self.size, int(self._screened.sum()))):
            return
        self._shared, limits = now, self._model.limits
        bars, *points = np.split(self._screened, self._starts)
        checks = zip(limits.displacements, points, strict=True)
        screened = replace(
            limits,
            members=tuple(limit.only(bars[limit.bars]) for limit in limits.members),
            displacements=tuple(check.only(np.flatnonzero(kept)) for check, kept in checks),
        )
        recovery = Recovery.of(self._model, screened).projected(self._grown.vectors)
        yield Share(Projected(self._grown.projection, recovery))


def _vectors(done: Done) -> list[Floats]:
    for reason in done.failures.values():
        raise SolverError(f"a full analysis for the reduced basis failed: {reason}")
    return [np.ascontiguousarray(vectors.T) for vectors in done.values["vectors"]]


def _blocks(rows: Rows) -> list[Rows]:
    return [rows[start : start + _BLOCK] for start in range(0, len(rows), _BLOCK)]


def _covered(values: Rows) -> Bools:
    errors, violation = values["errors"].max(axis=1), values["ratios"].max(axis=1) - 1
    return np.asarray((errors <= TOLERANCE) | (violation > _CLEARLY_INFEASIBLE * errors))


def _largest(ratios: Floats) -> Ints:
    """The columns that lead in any row. Round-off must not pick among columns that tie."""
    if ratios.shape[1] <= _KEPT_WHOLE:
        return np.arange(ratios.shape[1])
    least = np.partition(ratios, -_KEPT_PER_ANCHOR, axis=1)[:, -_KEPT_PER_ANCHOR, None]
    leading = ((ratios >= least * (1 - _TIE)) & (ratios > 0)).any(axis=0)
    leading[0] |= not leading.any()  # a constraint that reads zero everywhere still needs one
    columns = np.flatnonzero(leading)
    return columns[_distinct(ratios.T[columns])]


def _distinct(ratios: Floats) -> Ints:
    """The first of each set of rows that tie in every column, as a symmetric truss's do."""
    order = np.argsort(ratios.sum(axis=1), kind="stable")
    apart = (np.abs(np.diff(ratios[order], axis=0)) > _TIE * ratios.max(axis=0)).any(axis=1)
    return np.minimum.reduceat(order, np.flatnonzero(np.append(True, apart)))
