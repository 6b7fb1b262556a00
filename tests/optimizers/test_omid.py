"""OMID and TRMPS, and the surrogates and sampling that they are made of."""

import numpy as np
import pytest

from dlba.optimizers.contours import contour_sample
from dlba.optimizers.hdmr import fit_hdmr, pair_gains
from dlba.optimizers.omid import Omid, grouped
from dlba.optimizers.protocol import Evaluations
from dlba.optimizers.quadratic import points_wanted, quadratic_step
from dlba.optimizers.trmps import Trmps
from dlba.problems.functions import f16
from tests.optimizers.searching import box, evaluator, lowest_feasible, search

POINTS = np.random.default_rng(0).random((400, 5))
NO_PAIRS = np.empty((0, 2), dtype=int)


def polynomial(x):
    # With z uniform on [-1, 1], the three terms have variances 1/3, 4/9 and 1/9.
    z = 2 * x - 1
    return z[:, 0] + 2 * z[:, 1] * z[:, 3] + z[:, 2] * z[:, 4]


def test_a_pairs_sensitivity_is_its_share_of_the_variance():
    surrogate = fit_hdmr(POINTS, polynomial(POINTS), np.array([[1, 3], [2, 4], [0, 1]]))
    assert surrogate.sensitivities == pytest.approx([1 / 2, 1 / 8, 0], abs=1e-9)
    fresh = np.random.default_rng(1).random((50, 5))
    assert np.corrcoef(surrogate.predict(fresh), polynomial(fresh))[0, 1] == pytest.approx(1)


def test_a_pairs_gain_is_what_a_plain_regression_gains_from_it():
    values = polynomial(POINTS) + np.sin(9 * POINTS[:, 0] * POINTS[:, 2])

    def explained(pairs):
        x = POINTS.T
        products = [x[i] ** a * x[j] ** b for i, j in pairs for a in (1, 2) for b in (1, 2)]
        columns = np.vstack([x[0] ** 0, x, x**2, *products]).T
        return 1 - np.linalg.lstsq(columns, values, rcond=None)[1][0] / (400 * values.var())

    gains = pair_gains(POINTS, values, np.array([[1, 3]]))
    assert np.isfinite(gains).sum() == 9 and gains[1, 3] == -np.inf
    for pair in map(tuple, np.argwhere(np.isfinite(gains))):
        assert gains[pair] == pytest.approx(explained([(1, 3), pair]) - explained([(1, 3)]), 1e-5)


def test_a_chain_of_pairs_is_cut_where_its_group_would_outgrow_ten():
    chain = np.array([[i, i + 1] for i in range(12)])
    admitted, groups = grouped(chain, 14)
    assert [group.tolist() for group in groups] == [list(range(10)), [10, 11, 12], [13]]
    assert admitted.tolist() == np.delete(chain, 9, axis=0).tolist()
    assert len(grouped(NO_PAIRS, 3)[1]) == 3


@pytest.mark.parametrize(("greed", "share"), [(1, 0.75), (10, 0.75**0.1)])
def test_contours_are_drawn_by_their_distance_from_the_worst(greed, share):
    # Weights that fall linearly to 0 give the better half 3/4 of the whole.
    random = np.random.default_rng(0)
    predictions = random.permutation(100_000) / 100_000
    chosen = contour_sample(predictions, 1000, greed, random)
    assert np.mean(predictions[chosen] < 0.5) == pytest.approx(share, abs=0.04)


@pytest.mark.parametrize("count", [1, 40, 500])
@pytest.mark.parametrize("predictions", [np.zeros(500), np.arange(500.0)], ids=["flat", "sloped"])
def test_no_candidate_is_drawn_twice(count, predictions):
    assert len(set(contour_sample(predictions, count, 10, np.random.default_rng(0)))) == count


def test_the_quadratic_step_lands_on_the_minimum_or_goes_downhill_within_reach():
    offsets = np.random.default_rng(0).uniform(-0.1, 0.1, (points_wanted(2, 100), 2))
    u, v = (offsets - [0.03, -0.02]).T
    assert quadratic_step(offsets, u * u + u * v + v * v, 0.1) == pytest.approx([0.03, -0.02])
    step = quadratic_step(offsets, u * u - v * v, 0.1)
    assert step[1] > 0.05 and np.linalg.norm(step) <= 0.1 * np.sqrt(2)


def test_omid_reports_the_variables_that_interact():
    def function(x):
        return (x**2).sum(axis=1) + 4 * (x[:, 0] + x[:, 3] + x[:, 7]) ** 2 + 1.9 * x[:, 4] * x[:, 9]

    optimizer = Omid(box([-1] * 10, [2] * 10), 1, 900)
    assert lowest_feasible(search(optimizer, evaluator(function))) < 1e-6
    assert optimizer.findings() == [
        "Groups of interacting variables, numbered from 1: (1, 4, 8) (5, 10)."
    ]


def test_omid_beats_the_papers_mean_on_f16():
    told = search(Omid(box([-1] * 16, [1] * 16), 1, 700), evaluator(f16))
    assert 25.875 - 1e-9 < lowest_feasible(told) < 25.8852


@pytest.mark.parametrize("kind", [Omid, Trmps])
def test_no_catalogue_design_is_evaluated_twice(kind):
    function = evaluator(lambda x: ((x - 7) ** 2).sum(axis=1))
    told = search(kind(box([0] * 4, [20] * 4, integer=True), 1, 400), function)
    designs = Evaluations.join(told).designs
    assert len(np.unique(designs, axis=0)) == len(designs)
    assert lowest_feasible(told) == 0


@pytest.mark.parametrize("kind", [Omid, Trmps])
@pytest.mark.parametrize("units", [(1, 1), (1e6, 1e-6)])
def test_a_constraint_that_couples_all_variables_is_met_whatever_the_units(kind, units):
    # The least sum of x with sum of 1 / x at most 2 is 8, at x = 2.
    function = evaluator(
        lambda x: units[0] * x.sum(axis=1), lambda x: units[1] * ((1 / x).sum(axis=1) - 2)
    )
    told = search(kind(box([0.5] * 4, [9] * 4), 1, 700), function)
    assert lowest_feasible(told) / units[0] == pytest.approx(8, rel=0.01)
