"""The methods of analysing designs in samples: dense, none, shared-factor and reduced."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from dlba.arrays import Bools, Floats
from dlba.problems.sizing.global_response import GlobalEvaluator
from dlba.problems.sizing.model import SizingModel, States
from dlba.problems.sizing.recovery import Recovery
from dlba.problems.uncertainty.variables import Scales
from dlba.solvers.reanalysis.affine import DenseOperator, Operator
from dlba.solvers.reanalysis.basis import Projection
from dlba.solvers.reanalysis.shared_factor import solve_separately, solve_together

FULL_TOLERANCE = 1e-6
"""The bound on a shared-factor solution's relative error, in the energy norm."""
_REDUCED_TOLERANCE = 2e-4
_BLOCK_VALUES = 250_000
"""The size of the arrays of one pass, so that they stay in the cache."""
_LEAST_BLOCK = 32
_DESIGNS_AT_ONCE = 16
"""Of the reduced model, whose terms are then read once for them all."""


class Method(StrEnum):
    DENSE = "dense"
    NONE = "none"
    SHARED_FACTOR = "shared-factor"
    REDUCED = "reduced"

    @property
    def full(self) -> "Method":
        """The method that stands in for this one where the whole model is needed."""
        return Method.SHARED_FACTOR if self is Method.REDUCED else self

    @property
    def is_sparse(self) -> bool:
        """Whether it works on a sparse solver, and so on a rank group of any size."""
        return self in (Method.NONE, Method.SHARED_FACTOR)


@dataclass(frozen=True)
class Peaks:
    """ratios: (designs, samples, constraints). response, errors: (designs, samples).

    The errors are the reduced model's estimates, and otherwise 0.
    """

    ratios: Floats
    response: Floats
    errors: Floats


@dataclass(frozen=True)
class Evaluator:
    """Collective where its operator is. `projection` is that of the reduced method."""

    model: SizingModel
    method: Method
    operator: Operator
    recovery: Recovery
    projection: Projection | None = None

    def solve(self, states: States, samples: int) -> Floats:
        """(unknowns, states x columns), for whole designs of `samples` states each."""
        each, operator = states.coefficients, self.operator
        if self.method is Method.DENSE:
            assert isinstance(operator, DenseOperator)
            return operator.solve_each(each)
        if self.method is Method.NONE or samples == 1:
            return solve_separately(operator, each)
        tolerance = _REDUCED_TOLERANCE if self.projection else FULL_TOLERANCE
        step = samples * (_DESIGNS_AT_ONCE if self.projection else 1)
        parts = (each[start : start + step] for start in range(0, len(each), step))
        blocks = [solve_together(operator, p, tolerance, designs=len(p) // samples) for p in parts]
        return blocks[0] if len(blocks) == 1 else np.hstack(blocks)

    @cached_property
    def whole(self) -> GlobalEvaluator:
        return GlobalEvaluator(self.model, self.operator, self.method is Method.SHARED_FACTOR)

    def measure(self, designs: Floats, scales: Scales, checked: Bools | None = None) -> Peaks:
        """Every design in every sample. checked: as for `GlobalEvaluator.respond`."""
        checked = np.ones(len(scales), dtype=bool) if checked is None else checked
        rows = max(self.recovery.size, self._matrix_size, 1)
        block = max(_BLOCK_VALUES // (rows * self.model.loading.columns), 1)
        step, pieces = max(block // len(scales), 1), -(-len(scales) // max(block, _LEAST_BLOCK))
        passes = [
            self._pass(designs[start : start + step], scales[samples], checked[samples])
            for start in range(0, len(designs), step)
            for samples in np.array_split(np.arange(len(scales)), pieces)
        ]
        ratios, response, errors = (np.concatenate(each) for each in zip(*passes, strict=True))
        shape = len(designs), len(scales)
        return Peaks(ratios.reshape(*shape, -1), response.reshape(shape), errors.reshape(shape))

    def errors(self, states: States, solutions: Floats) -> Floats:
        if not self.projection:
            return np.zeros(len(states))
        return self.projection.errors(states.coefficients, solutions, states.factors)

    def _pass(
        self, designs: Floats, scales: Scales, checked: Bools
    ) -> tuple[Floats, Floats, Floats]:
        states = self.model.crossed(designs, scales)
        solutions = self.solve(states, len(scales))
        if limits := self.recovery.limits.whole:
            whole = self.whole.respond(limits, designs, scales, (states, solutions), checked)
            solutions, states = whole.solutions, whole.states
        pieces = min(self.recovery.size * solutions.shape[1] // (2 * _BLOCK_VALUES), len(scales))
        parts: Iterable[tuple[Floats, States]]
        if len(designs) > 1 or pieces < 2 or limits:
            parts = [(solutions, states)]
        else:  # the members of a large model take more memory than its solve
            by_sample = solutions.reshape(len(solutions), len(scales), -1)
            parts = (
                (
                    by_sample[:, rows].reshape(len(solutions), -1),
                    self.model.crossed(designs, scales[rows]),
                )
                for rows in np.array_split(np.arange(len(scales)), pieces)
            )
        found = [self.recovery.peaks(self.recovery.ratios(*part)) for part in parts]
        ratios, response = (np.concatenate(each) for each in zip(*found, strict=True))
        return ratios, response, self.errors(states, solutions)

    @property
    def _matrix_size(self) -> int:
        unknowns = int(self.operator.patterns.shape[0])
        return unknowns**2 // 8 if self.method is Method.DENSE else unknowns
