from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from dlba.errors import InputError, SolverError
from dlba.solvers import petsc
from dlba.solvers.choice import linear_solver
from dlba.solvers.direct import backend
from dlba.solvers.fallback import DirectOnFailure
from dlba.solvers.feti.solver import FetiSolver
from dlba.solvers.partition import metis_parts
from dlba.solvers.protocol import Alone
from tests.solvers.models import Hangar, assert_close, cantilever, dense_solution


@pytest.mark.parametrize("subdomains", [1, 3])
def test_one_subdomain_is_the_direct_solver_and_more_are_feti(subdomains):
    with closing(linear_solver(cantilever(6), Alone(), subdomains)) as solver:
        solver.factor(np.ones(24))
        solver.solve(np.ones((24, 1)))
        assert solver.name == ("feti" if subdomains > 1 else backend())
        assert (solver.iterations > 0) == (subdomains > 1)


def test_a_given_partition_replaces_metis():
    asked = []

    def partition(count):
        asked.append(count)
        return np.arange(24) * count // 24

    linear_solver(cantilever(6), Alone(), 3, partition).close()
    assert asked == [3]


@pytest.mark.parametrize("subdomains", [0, 25])
def test_an_impossible_number_of_subdomains_is_refused(subdomains):
    with pytest.raises(InputError, match=f"24 bars cannot make {subdomains} subdomains"):
        linear_solver(cantilever(6), Alone(), subdomains)


def test_several_ranks_without_petsc_are_told_how_to_get_it(monkeypatch):
    monkeypatch.setattr(petsc, "available", lambda: False)
    with pytest.raises(InputError, match="pip install petsc4py"):
        linear_solver(cantilever(6), SimpleNamespace(rank=0, size=2), 2)


def test_feti_that_does_not_converge_is_retried_by_the_direct_solver():
    model = Hangar(16, 10)
    matrix = model.compatibility
    hasty = FetiSolver(matrix, metis_parts(matrix, 6), Alone(), limit=2)
    with closing(DirectOnFailure(hasty, matrix, Alone())) as solver:
        for stiffness in (model.stiffness, model.stiffness * (1 + model.truss.groups)):
            solver.factor(stiffness)
            assert solver.name == "feti"
            moved = solver.solve(model.load)
            assert (solver.name, solver.iterations) == (f"{backend()} after feti failed", 0)
            assert_close(moved, dense_solution(matrix, stiffness, model.load), 1e-8)


def test_a_stiffness_that_neither_can_factor_is_refused():
    with closing(linear_solver(cantilever(6), Alone(), 3)) as solver, pytest.raises(SolverError):
        solver.factor(np.where(np.arange(24) == 9, 0.0, 1.0))
