"""From a simulation's outputs to the objectives and constraints that a study asks for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dlba.arrays import Bools, Floats
from dlba.problems.protocol import Column
from dlba.problems.user.spec import Constraint, Measure, SimulationSpec


@dataclass(frozen=True)
class Bound:
    """One side of a constraint. `sign` is 1 for an upper bound and -1 for a lower one."""

    constraint: Constraint
    limit: float
    sign: int

    @property
    def column(self) -> Column:
        return Column(f"{self.constraint.name} {'<=' if self.sign > 0 else '>='} {self.limit:g}")

    def excess(self, values: Floats) -> Floats:
        """How far `values` are beyond the limit: relative to it, unless it is zero."""
        return self.sign * (values - self.limit) / (abs(self.limit) or 1.0)


class Measures:
    """`values` are (designs, analyses, outputs). If any statistic is nominal, analysis 0 is at
    mean inputs; if any is not, the samples follow."""

    def __init__(self, spec: SimulationSpec) -> None:
        self._objectives = spec.objectives
        self._bounds = [
            Bound(constraint, limit, sign)
            for constraint in spec.constraints
            for limit, sign in ((constraint.at_least, -1), (constraint.at_most, 1))
            if limit is not None
        ]
        measures: Sequence[Measure] = [*spec.objectives, *spec.constraints]
        self.outputs = list(dict.fromkeys(measure.output for measure in measures))
        self.nominal = any(measure.statistic == "nominal" for measure in measures)
        self.sampled = [measure for measure in measures if measure.statistic != "nominal"]

    @property
    def objective_columns(self) -> tuple[Column, ...]:
        return tuple(
            Column("-" * goal.maximise + goal.name, goal.unit) for goal in self._objectives
        )

    @property
    def constraint_columns(self) -> tuple[Column, ...]:
        return tuple(bound.column for bound in self._bounds)

    @property
    def response(self) -> Column:
        """The output that is validated: the first whose scatter matters, or else the first."""
        output = (self.sampled or self._objectives)[0].output
        units = (goal.unit for goal in self._objectives if goal.output == output)
        return Column(output, next(units, ""))

    def objectives(self, values: Floats) -> Floats:
        signs = [-1 if goal.maximise else 1 for goal in self._objectives]
        return np.column_stack([self._measure(goal, values) for goal in self._objectives]) * signs

    def constraints(self, values: Floats) -> Floats:
        columns = [bound.excess(self._measure(bound.constraint, values)) for bound in self._bounds]
        return np.column_stack([np.empty((len(values), 0)), *columns])

    def broken(self, values: Floats) -> Bools:
        """(designs, analyses): whether an output is out of bounds. A std bounds no single one."""
        broken = np.zeros(values.shape[:2], dtype=bool)
        for bound in self._bounds:
            if bound.constraint.statistic != "std":
                broken |= bound.excess(self.output(bound.constraint.output, values)) > 0
        return broken

    def output(self, name: str, values: Floats) -> Floats:
        return values[:, :, self.outputs.index(name)]

    def _measure(self, measure: Measure, values: Floats) -> Floats:
        series = self.output(measure.output, values)
        if measure.statistic == "nominal":
            return series[:, 0]
        samples = series[:, int(self.nominal) :]
        mean = measure.statistic == "mean"
        return np.asarray(samples.mean(axis=1) if mean else samples.std(axis=1, ddof=1))
