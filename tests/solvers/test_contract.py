"""What every linear solver must do, on either factorisation."""

import json
from contextlib import closing

import numpy as np
import pytest
from scipy import sparse

from dlba.errors import SolverError
from dlba.solvers.direct import DirectSolver
from dlba.solvers.feti.solver import FetiSolver
from dlba.solvers.partition import metis_parts
from dlba.solvers.protocol import Alone
from tests.solvers.models import (
    Hangar,
    assert_close,
    cantilever,
    dense_solution,
    pinned,
    random_truss,
    residuals,
)
from tests.support import DATA, needs_data


@pytest.fixture(params=[1, 2, 7], ids=["direct", "feti-2", "feti-7"])
def build(request, library):
    def solver(compatibility):
        if request.param == 1:
            return closing(DirectSolver(compatibility))
        parts = metis_parts(compatibility, min(request.param, compatibility.shape[0]))
        return closing(FetiSolver(compatibility, parts, Alone()))

    return solver


def test_two_bars_carry_a_load_as_by_hand(build):
    # 3-4-5 bars from (-3, 0) and (3, 0) to (0, 4): K = k diag(2 * 0.6^2, 2 * 0.8^2).
    with build(pinned([(-3, 0), (3, 0), (0, 4)], [(0, 2), (1, 2)], [0, 1])) as solver:
        solver.factor(np.array([100.0, 100.0]))
        assert solver.solve(np.array([[72.0], [-256.0]])).ravel() == pytest.approx([1, -2])


@needs_data
@pytest.mark.parametrize("bars", [25, 72, 942])
def test_published_towers_have_their_recorded_bar_forces(build, bars):
    model = json.loads((DATA / "trusses" / f"bar-{bars}_output_0.json").read_text())
    points = np.array([point for point, _ in model["joint"]])
    held = [node for node, (_, support) in enumerate(model["joint"]) if support == "PIN"]
    ends, properties = map(np.array, zip(*model["member"], strict=True))
    lengths = np.linalg.norm(points[ends[:, 1]] - points[ends[:, 0]], axis=1)
    compatibility, stiffness = pinned(points, ends, held), properties[:, :2].prod(axis=1) / lengths
    loads = np.array([dict(model["force"]).get(node, [0, 0, 0]) for node in range(len(points))])
    recorded = np.array([dict(model["internal"]).get(bar, 0.0) for bar in range(bars)])
    with build(compatibility) as solver:
        solver.factor(stiffness)
        moved = solver.solve(np.delete(loads, held, axis=0).reshape(-1, 1))
    assert_close(stiffness * (compatibility @ moved[:, 0]), recorded, 1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_random_trusses_match_a_dense_solution_design_after_design(build, seed):
    rng = np.random.default_rng(seed)
    compatibility = random_truss(rng, rng.integers(6, 120), 2 + seed % 2)
    bars, unknowns = compatibility.shape
    with build(compatibility) as solver:
        for columns in (1, 5):
            stiffness, loads = 10 ** rng.uniform(6, 9, bars), rng.normal(size=(unknowns, columns))
            solver.factor(stiffness)
            assert_close(solver.solve(loads), dense_solution(compatibility, stiffness, loads), 1e-7)


def test_entries_that_cancel_in_one_design_are_there_for_the_next(build):
    # With equal bars the xy entries of the two add up to zero.
    compatibility = pinned([(-1, 0), (1, 0), (0, 1)], [(0, 2), (1, 2)], [0, 1])
    with build(compatibility) as solver:
        solver.factor(np.array([1.0, 1.0]))
        solver.factor(np.array([1.0, 3.0]))  # K = [[2, -1], [-1, 2]]
        assert solver.solve(np.array([[3.0], [0.0]])).ravel() == pytest.approx([2, 1])


@pytest.mark.parametrize("order", "CF")
def test_zero_repeated_and_tiny_loads_share_a_block_and_are_left_unchanged(build, order):
    model = Hangar(12, 8)
    other = np.random.default_rng(0).normal(size=model.load.shape)
    columns = [model.load, 0 * other, model.load, 1e-20 * other, model.load - 300 * other]
    loads = np.array(np.hstack(columns), order=order)
    with build(model.compatibility) as solver:
        solver.factor(model.stiffness)
        moved = solver.solve(loads)
        assert not solver.solve(0 * loads).any()
        assert solver.solve(loads[:, :0]).shape == (len(loads), 0)
    assert np.array_equal(loads, np.hstack(columns))
    assert_close(moved, dense_solution(model.compatibility, model.stiffness, loads), 1e-7)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9])
def test_the_residual_is_within_the_tolerance(build, tolerance):
    model = Hangar(24, 14)
    loads = np.random.default_rng(1).normal(size=(len(model.load), 2))
    with build(model.compatibility) as solver:
        solver.factor(model.stiffness)
        moved = solver.solve(loads, tolerance)
    assert residuals(model.compatibility, model.stiffness, loads, moved).max() <= tolerance


def test_a_slender_girder_is_solved_as_well_as_rounding_allows(build):
    bays = 300
    compatibility = cantilever(bays)
    loads = np.zeros((compatibility.shape[1], 1))
    loads[-1] = 1.0
    # Virtual work: the chords of bay n from the tip carry n and n - 1, and its diagonal sqrt(2).
    tip = sum(n**2 + (n - 1) ** 2 + 2 for n in range(1, bays + 1)) + bays - 1
    with build(compatibility) as solver:
        solver.factor(np.ones(4 * bays))
        assert solver.solve(loads)[-1, 0] == pytest.approx(tip, rel=1e-5)


def test_unconnected_structures_and_bars_between_supports_are_solved(build):
    idle = sparse.csr_array((30, 0))
    compatibility = sparse.csr_array(sparse.block_diag([cantilever(3), idle, cantilever(5)]))
    stiffness, loads = np.ones(compatibility.shape[0]), np.ones((compatibility.shape[1], 1))
    with build(compatibility) as solver:
        solver.factor(stiffness)
        assert_close(solver.solve(loads), dense_solution(compatibility, stiffness, loads), 1e-8)


@pytest.mark.parametrize(
    "compatibility",
    [
        cantilever(12, without=[22]),
        pinned([(0, 0), (1, 0)], [(0, 1)], [0]),
        pinned(np.random.default_rng(0).random((3, 2)), [(0, 1), (1, 2), (0, 2)], [0]),
    ],
    ids=["bay without a diagonal", "unknown without a bar", "triangle on one pin"],
)
def test_a_mechanism_is_refused(build, compatibility):
    with pytest.raises(SolverError, match="mechanism"), build(compatibility) as solver:
        solver.factor(np.ones(compatibility.shape[0]))


@pytest.mark.parametrize("bad", [0.0, -1.0, np.nan])
def test_a_solver_works_on_after_refusing_a_stiffness(build, bad):
    compatibility, stiffness, loads = cantilever(10), np.ones(40), np.ones((40, 1))
    with build(compatibility) as solver:
        with pytest.raises(SolverError, match="not positive definite"):
            solver.factor(np.where(np.arange(40) == 17, bad, 1.0))
        solver.factor(stiffness)
        assert_close(solver.solve(loads), dense_solution(compatibility, stiffness, loads), 1e-8)
