"""Between the optimiser's rows of numbers and the named values that a simulation gets."""

from collections.abc import Mapping

import numpy as np

from dlba.arrays import Floats
from dlba.optimizers.protocol import Space
from dlba.problems.protocol import Column, Dataset
from dlba.problems.user.simulation import Design
from dlba.problems.user.spec import Variable


def space(variables: Mapping[str, Variable]) -> Space:
    """A listed variable is a place in its list, counted from 0."""
    listed = variables.values()
    ends = [(0, len(v.values) - 1) if v.values else (v.lower, v.upper) for v in listed]
    lower, upper = np.array(ends, dtype=float).T
    return Space(lower, upper, np.array([v.integer or bool(v.values) for v in listed]))


def columns(variables: Mapping[str, Variable]) -> tuple[Column, ...]:
    return tuple(Column(name, "index" if v.values else v.unit) for name, v in variables.items())


def named(variables: Mapping[str, Variable], row: list[float]) -> Design:
    return {name: _value(v, x) for (name, v), x in zip(variables.items(), row, strict=True)}


def values_dataset(variables: Mapping[str, Variable], designs: Floats) -> Dataset:
    """What the simulation got for each design: numbers, or text if any variable lists names."""
    textual = any(v.values and isinstance(v.values[0], str) for v in variables.values())
    rows = [list(named(variables, row).values()) for row in designs.tolist()]
    values = np.array(rows, dtype=str if textual else float).reshape(len(rows), len(variables))
    return Dataset(values, tuple(Column(name, v.unit) for name, v in variables.items()))


def _value(variable: Variable, x: float) -> float | int | str:
    if variable.values:
        return variable.values[round(x)]
    return round(x) if variable.integer else x
