import itertools

import numpy as np
import pytest

from dlba.errors import InputError
from dlba.optimizers.de import DifferentialEvolution, trials
from dlba.optimizers.protocol import Evaluations
from dlba.optimizers.settings import Settings
from tests.optimizers.searching import box, evaluator, lowest_feasible, search, search_out_of_order

# Problem G06 of the CEC 2006 set: a sliver between two circles, with its minimum at the tip.
G06_SPACE, G06_MINIMUM = box([13, 0], [100, 100]), -6961.81387558
G06 = evaluator(
    lambda x: ((x - [10, 20]) ** 3).sum(axis=1),
    lambda x: np.column_stack(
        [100 - ((x - 5) ** 2).sum(axis=1), ((x - [6, 5]) ** 2).sum(axis=1) - 82.81]
    ),
)


def test_a_trial_is_made_of_three_distinct_other_members():
    population, rng = 10.0 ** np.arange(5)[:, None], np.random.default_rng(1)
    made = np.hstack([trials(population, rng, 0.0, 0.5) for _ in range(400)])
    for row, values in enumerate(made):
        others = itertools.permutations(np.delete(population, row), 3)
        assert set(values) == {a + 0.5 * (b - c) for a, b, c in others}


def test_crossover_takes_one_variable_and_a_share_of_the_others():
    rng = np.random.default_rng(1)
    population = rng.random((2000, 11))
    changed = (trials(population, rng, 0.3, 0.5) != population).sum(axis=1)
    assert changed.min() == 1 and changed.mean() == pytest.approx(1 + 0.3 * 10, abs=0.1)


@pytest.mark.parametrize(("mode", "room"), [("sync", 1), ("async", 12), ("steady-state", 45)])
def test_the_published_minimum_of_g06_is_reached(mode, room):
    optimizer = DifferentialEvolution(G06_SPACE, 1, Settings(30, generations=300, mode=mode))
    told = search_out_of_order(optimizer, G06, workers=2, room=room)
    assert lowest_feasible(told) == pytest.approx(G06_MINIMUM, rel=1e-5)


def test_raised_generations_end_as_an_unbroken_search():
    short, long, resumed = (
        DifferentialEvolution(G06_SPACE, 1, Settings(8, generations=g)) for g in (3, 9, 9)
    )
    before = search(short, G06)
    resumed.restore(short.state(), Evaluations.join(before))
    designs = Evaluations.join(before + search(resumed, G06)).designs
    assert len(designs) == 8 + 9 * 8
    assert np.array_equal(designs, Evaluations.join(search(long, G06)).designs)


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_a_small_space_is_evaluated_exactly_once(mode):
    space = box([13, 0], [22, 9], integer=True)
    optimizer = DifferentialEvolution(space, 1, Settings(8, mode=mode))
    designs = Evaluations.join(search_out_of_order(optimizer, G06, workers=3, room=3)).designs
    assert len(designs) == len(np.unique(designs, axis=0)) == 100


def test_fewer_than_four_members_are_refused():
    with pytest.raises(InputError, match="at least 4"):
        DifferentialEvolution(G06_SPACE, 1, Settings(parents=3))
