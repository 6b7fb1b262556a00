import numpy as np
import pytest

from dlba.optimizers.population import Population
from dlba.optimizers.variation import Variation
from tests.optimizers.searching import box


def breed(designs, integer=False, step=1e-9, floor=0.0):
    """Offspring of parents in [0, 1000], whose objectives follow their first variable."""
    designs = np.array(designs, dtype=float)
    count, variables = designs.shape
    objectives = designs[:, :1] * [1, -1]
    parents = Population(designs, np.full(designs.shape, step), objectives, np.zeros(count))
    variation = Variation(box([0] * variables, [1000] * variables, integer))
    return variation.breed(parents, 40_000, floor, np.random.default_rng(1))


def test_an_integer_moves_by_a_poisson_number_of_places_either_way():
    designs, steps = breed([[500]], integer=True, floor=0.003)
    places = designs - 500
    assert (steps == 3).all() and abs(places.mean()) < 0.05
    assert (np.abs(places).mean(), np.abs(places).var()) == pytest.approx((3, 3), rel=0.03)


def test_a_continuous_variable_moves_by_a_normal_step():
    moves = breed([[500]], floor=0.003)[0] - 500
    assert (moves.std(), (np.abs(moves) < 3).mean()) == pytest.approx((3, 0.6827), rel=0.02)


def test_integers_are_reflected_at_the_ends_and_the_rest_clipped():
    assert breed([[1000]], integer=True, floor=0.003)[0].mean() == pytest.approx(997, abs=0.05)
    assert (breed([[1000]], floor=0.003)[0] == 1000).mean() == pytest.approx(0.5, abs=0.01)


def test_few_variables_move_and_only_their_step_sizes_mutate_log_normally():
    designs, steps = breed([[500] * 10], step=2.0)
    moved = designs != 500
    logarithms = np.log(steps[moved] / 2)
    assert moved.sum(axis=1).mean() == pytest.approx(1.25, abs=0.02) and (steps[~moved] == 2).all()
    assert (logarithms.mean(), logarithms.std()) == pytest.approx((0, 1), abs=0.02)


def test_mates_are_neighbours_and_the_ends_breed_most():
    places = np.array([0, 99, *np.random.default_rng(1).permutation(np.arange(1, 99))])
    parents = (breed(np.repeat(10 * places[:, None], 12, axis=1))[0] / 10).round()
    assert np.ptp(parents, axis=1).max() == 5
    assert (parents == 0).any(axis=1).mean() > 0.1 and (parents == 99).any(axis=1).mean() > 0.1
