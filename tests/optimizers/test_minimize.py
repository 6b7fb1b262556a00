import numpy as np
import pytest

from dlba.errors import DlbaError, InputError
from dlba.optimizers import minimize
from tests.support import python

SQUARE = [(-5, 5), (-5, 5)]


def sphere(x):
    return x @ x


def test_the_result_is_the_best_of_the_calls_made():
    calls = []

    def f(x):
        calls.append((sphere(x - 1), x.tolist()))
        x[:] = np.nan  # must not reach the search
        return calls[-1][0]

    best = minimize(f, SQUARE, budget=777)
    assert (best.fun, best.x.tolist()) == min(calls)
    assert best.nfev == len(calls) == 777 and best.fun < 1e-8


def test_constraints_and_integers_move_the_minimum():
    # The nearest point to the origin with x + y >= 2.6 and x whole.
    best = minimize(sphere, SQUARE, constraints=lambda x: 2.6 - x.sum(), integer=[True, False])
    assert best.feasible and best.x == pytest.approx([1, 1.6], abs=1e-4)


def test_impossible_constraints_give_the_least_violation():
    best = minimize(sphere, SQUARE, budget=500, constraints=lambda x: 1 + abs(x - 3))
    assert not best.feasible and best.x == pytest.approx([3, 3], abs=1e-2)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_values_that_are_not_finite_count_as_failures(bad):
    best = minimize(lambda x: bad if x[0] < 1 else sphere(x), SQUARE, budget=1000)
    assert best.fun == pytest.approx(1, abs=0.01)
    with pytest.raises(DlbaError, match="all 30 evaluations"):
        minimize(lambda x: bad, SQUARE, budget=30)


def test_an_exception_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        minimize(lambda x: 1 / 0, SQUARE)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [0, 1]}, "pair of finite numbers"),
        ({"bounds": [(0, None)]}, "pair of finite numbers"),
        ({"bounds": [(0, 1), (0,)]}, "pair of finite numbers"),
        ({"bounds": [(0, 1), (3, 2)]}, r"bounds\[1\]: no value lies from 3 up to 2"),
        ({"bounds": [(0.2, 0.8)], "integer": True}, "no whole number"),
        ({"integer": [0, 1]}, "integer must be True, False"),
        ({"method": "simplex"}, "choose from nses, de, pso"),
        ({"budget": 0}, "budget is 0"),
        ({"budget": 2.5}, "budget is 2.5"),
        ({"seed": -1}, "seed is -1"),
        ({"f": lambda x: x}, "one number, not 2"),
        ({"f": lambda x: None}, "real numbers"),
        ({"constraints": lambda x: x[0] < 1}, "real numbers"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, message):
    with pytest.raises(InputError, match=message):
        minimize(**{"f": sphere, "bounds": SQUARE, **arguments})


def test_minimising_does_not_start_mpi():
    script = (
        "import sys; from dlba.optimizers import minimize; minimize(sum, [(0, 1)], budget=20); "
        "print([name for name in ('mpi4py.MPI', 'petsc4py.PETSc') if name in sys.modules])"
    )
    assert python("-c", script).stdout.strip() == "[]"
