import numpy as np
import pytest

from dlba.optimizers.population import Population
from dlba.optimizers.variation import Variation
from tests.optimizers.searching import box

SPACE = box([0, 0], [1000, 1000], integer=[True, False])


def breed(designs, step, floor=0.0):
    designs = np.array(designs, dtype=float)
    count = len(designs)
    parents = Population(
        designs, np.full(designs.shape, step), np.ones((count, 2)), np.zeros(count)
    )
    return Variation(SPACE).breed(parents, 40_000, floor, np.random.default_rng(1))


def test_moves_are_poisson_for_integers_and_normal_for_the_rest():
    # The floor of 3 places overrides the parent's tiny steps.
    designs, steps = breed([[500, 500]], step=1e-9, floor=0.003)
    places, moves = (designs - 500).T
    assert (steps == 3).all() and abs(places.mean()) < 0.05
    assert (np.abs(places).mean(), np.abs(places).var()) == pytest.approx((3, 3), rel=0.03)
    assert (moves.std(), (np.abs(moves) < 3).mean()) == pytest.approx((3, 0.6827), rel=0.02)


def test_moves_are_reflected_at_the_ends():
    designs, _ = breed([[0, 1000]], step=1e-9, floor=0.003)
    half_normal = 3 * np.sqrt(2 / np.pi)
    assert np.abs(designs - [0, 1000]).mean(axis=0) == pytest.approx([3, half_normal], rel=0.02)


def test_step_sizes_mutate_log_normally_about_the_parents():
    logarithms = np.log(breed([[500, 500]], step=20.0)[1] / 20)
    assert abs(logarithms.mean()) < 0.02
    assert logarithms.var() == pytest.approx(1 / 4 + 1 / (2 * np.sqrt(2)), rel=0.03)


def test_the_better_of_two_parents_wins_three_tournaments_in_four():
    designs, _ = breed([[100, 100], [900, 900]], step=1.0)
    assert (designs < 500).mean() == pytest.approx(0.75, abs=0.01)
