"""FETI with all its subdomains on one rank."""

from contextlib import closing

import numpy as np
import pytest
from scipy import sparse

from dlba.errors import SolverError
from dlba.solvers.choice import linear_solver
from dlba.solvers.direct import DirectSolver
from dlba.solvers.feti.corners import choose_corners
from dlba.solvers.feti.decomposition import decompose
from dlba.solvers.feti.solver import FetiSolver
from dlba.solvers.feti.subdomain import Subdomain
from dlba.solvers.partition import metis_parts
from dlba.solvers.protocol import Alone
from tests.solvers.models import (
    DEFLECTION,
    GREATEST_FORCE,
    LEAST_FORCE,
    Hangar,
    assert_close,
    dense_solution,
    random_truss,
    residuals,
)


@pytest.fixture(scope="module")
def side_by_side(full_hangar):
    """Stiffnesses and displacements with the catalogue's thickest tube in the chords along x."""
    stiffness = full_hangar.side_by_side()
    with closing(DirectSolver(full_hangar.compatibility)) as solver:
        solver.factor(stiffness)
        return stiffness, solver.solve(full_hangar.load)


@pytest.mark.parametrize("subdomains", [2, 5, 10, 25, 50])
def test_the_hangar_matches_opensees_in_few_iterations(full_hangar, side_by_side, subdomains):
    with closing(linear_solver(full_hangar.compatibility, Alone(), subdomains)) as solver:
        solver.factor(full_hangar.stiffness)
        found = full_hangar.check_values(solver.solve(full_hangar.load))
        assert found == pytest.approx((DEFLECTION, LEAST_FORCE, GREATEST_FORCE), rel=1e-7)
        assert solver.name == "feti"
        assert solver.iterations <= 100

        stiffness, expected = side_by_side
        solver.factor(stiffness)
        assert_close(solver.solve(full_hangar.load), expected, 1e-7)
        assert solver.name == "feti"
        assert solver.iterations <= 150


@pytest.mark.parametrize("seed", range(12))
def test_any_partition_will_do(seed):
    """Bars dealt at random leave subdomains in pieces, all interface, or empty."""
    rng = np.random.default_rng(seed)
    compatibility = random_truss(rng, rng.integers(5, 40), 2 + seed % 2)
    bars, unknowns = compatibility.shape
    parts = rng.integers(rng.choice([2, 3, 5, bars]), size=bars)
    stiffness, loads = 10 ** rng.uniform(0, 2, bars), rng.normal(size=(unknowns, 3))
    with closing(FetiSolver(compatibility, parts, Alone())) as solver:
        solver.factor(stiffness)
        assert_close(solver.solve(loads), dense_solution(compatibility, stiffness, loads), 1e-7)


@pytest.mark.parametrize("count", [2, 5, 12])
def test_the_corners_alone_leave_no_mechanism_and_are_not_the_whole_interface(count):
    matrix = Hangar(12, 8).compatibility
    parts = metis_parts(matrix, count)
    decomposition = decompose(matrix, parts)
    subdomains = {number: Subdomain(matrix, decomposition, number) for number in range(count)}
    corners = choose_corners(decomposition, subdomains, Alone())
    for subdomain in subdomains.values():
        subdomain.close()

    def mechanisms(joined):
        """The zero-energy modes if each subdomain has its own copy of all other unknowns."""
        entries = matrix.tocoo()
        copy = np.where(np.isin(entries.col, joined), count, parts[entries.row])
        _, columns = np.unique(copy * matrix.shape[1] + entries.col, return_inverse=True)
        torn = sparse.coo_array((entries.data, (entries.row, columns)))
        return (np.linalg.eigvalsh((torn.T @ torn).toarray()) < 1e-10).sum()

    assert mechanisms([]) > 6 * count
    assert mechanisms(corners) == 0
    assert len(corners) < (decomposition.sharers > 1).sum()


@pytest.fixture
def grid():
    model = Hangar(30, 18)
    with closing(
        FetiSolver(model.compatibility, metis_parts(model.compatibility, 8), Alone())
    ) as s:
        s.factor(model.stiffness)
        yield model, s


def test_search_directions_are_kept_until_the_next_factorisation(grid):
    model, solver = grid
    solver.solve(model.load)
    first = solver.iterations
    solver.solve(-3 * model.load)
    assert solver.iterations == 1 < first
    solver.factor(model.stiffness)
    solver.solve(model.load)
    assert solver.iterations == first


def test_blocks_need_ever_fewer_iterations_and_stay_accurate(grid):
    model, solver = grid
    rng, counts = np.random.default_rng(0), []
    for columns in (1, 20, 20, 20, 20, 20):
        loads = rng.normal(size=(len(model.load), columns))
        moved = solver.solve(loads)
        counts.append(solver.iterations)
        assert residuals(model.compatibility, model.stiffness, loads, moved).max() <= 1e-9
    assert counts[-1] < counts[1] < counts[0]


def test_a_load_that_is_not_a_number_is_never_accepted(grid):
    model, solver = grid
    with pytest.raises(SolverError, match="did not converge"):
        solver.solve(model.load * np.nan)
