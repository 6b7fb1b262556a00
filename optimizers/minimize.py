"""Minimise a Python function in this process, with any of the optimisers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dlba.arrays import Floats
from dlba.errors import DlbaError, InputError
from dlba.optimizers.choice import Settings, create
from dlba.optimizers.protocol import Evaluations, Space

_Function = Callable[[Floats], ArrayLike]


@dataclass(frozen=True)
class Minimum:
    """The best design `x`, its value `fun`, and the number of evaluations `nfev`.

    If no design was `feasible`, `x` is the one that breaks its constraints least. `findings` are
    sentences on what else the search learnt.
    """

    x: Floats
    fun: float
    nfev: int
    feasible: bool
    findings: tuple[str, ...]


def minimize(
    f: Callable[[Floats], float],
    bounds: ArrayLike,
    method: str = "de",
    budget: int = 5000,
    seed: int = 1,
    *,
    constraints: _Function | None = None,
    integer: ArrayLike = False,
) -> Minimum:
    """Search a box for the lowest `f(x)`, calling `f` at most `budget` times.

    bounds: a (lower, upper) pair per variable, ends included.
    method: nses, de, pso, multirun-pso, pso-sqp, omid, trmps, gsab or cbo.
    constraints: a function of x whose values must all be at most 0.
    integer: whether the variables take whole numbers only; one flag for all, or one each.

    A NaN or infinite value marks that design as failed, and the search goes on. An exception
    from `f` or `constraints` is passed on.
    """
    space = _space(bounds, integer)
    settings = _settings(len(space.lower), _whole(budget, "budget", 1))
    optimizer = create(method, space, 1, _whole(seed, "seed", 0), settings)
    leaders, count = [], 0
    while not optimizer.done:
        evaluations = _evaluate(f, constraints, optimizer.ask(1))
        optimizer.tell(evaluations)
        leaders.append(_best(evaluations))
        count += len(evaluations)
    best = _best(Evaluations.join(leaders))
    if best.failed[0]:
        raise DlbaError(f"all {count} evaluations gave NaN or infinity")
    value, feasible = float(best.objectives[0, 0]), bool(best.feasible[0])
    return Minimum(best.designs[0], value, count, feasible, tuple(optimizer.findings()))


def _whole(value: int | float, name: str, least: int) -> int:
    if not isinstance(value, int | float | np.number) or value % 1 != 0 or value < least:
        raise InputError(f"{name} is {value!r}: give a whole number, at least {least}")
    return int(value)


def _space(bounds: ArrayLike, integer: ArrayLike) -> Space:
    try:
        box = np.array(bounds, dtype=float)
    except (TypeError, ValueError):
        box = np.empty(0)
    if box.ndim != 2 or box.shape[1] != 2 or not len(box) or not np.isfinite(box).all():
        raise InputError("bounds must be one (lower, upper) pair of finite numbers per variable")
    flags = np.asarray(integer)
    if flags.dtype != bool or flags.shape not in {(), (len(box),)}:
        raise InputError(f"integer must be True, False, or {len(box)} of them, one per variable")
    whole = np.full(len(box), flags)
    lower = np.where(whole, np.ceil(box[:, 0]), box[:, 0])
    upper = np.where(whole, np.floor(box[:, 1]), box[:, 1])
    if (lower > upper).any():
        row = int(np.argmax(lower > upper))
        kind = "whole number" if whole[row] else "value"
        raise InputError(
            f"bounds[{row}]: no {kind} lies from {box[row, 0]:g} up to {box[row, 1]:g}"
        )
    return Space(lower, upper, whole)


def _settings(variables: int, budget: int) -> Settings:
    """A population that suits the variables, yet leaves the budget about 100 generations."""
    size = max(min(10 * variables, budget // 100, 100), 10)
    return Settings(size, size, constraints="feasibility-first", budget=budget)


def _evaluate(f: _Function, constraints: _Function | None, designs: Floats) -> Evaluations:
    objectives = _values(f, designs)
    if objectives.shape[1] != 1:
        raise InputError(f"f must return one number, not {objectives.shape[1]}")
    limits = _values(constraints, designs) if constraints else np.empty((len(designs), 0))
    failed = ~np.isfinite(np.hstack([objectives, limits])).all(axis=1)
    return Evaluations(designs, objectives, limits, failed)


def _values(function: _Function, designs: Floats) -> Floats:
    """The function gets copies, and so cannot spoil the designs."""
    values = [np.array(function(design), ndmin=1).ravel() for design in designs.copy()]
    if any(row.dtype.kind not in "fiu" or len(row) != len(values[0]) for row in values):
        raise InputError("f and constraints must return real numbers, as many for every design")
    return np.array(values, dtype=float)


def _best(evaluations: Evaluations) -> Evaluations:
    return evaluations[np.lexsort([evaluations.objectives[:, 0], evaluations.violation])[:1]]
