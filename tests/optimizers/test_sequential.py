"""Restoring by replay, for the optimisers that are written as generators."""

from dataclasses import replace

import numpy as np
import pytest

from dlba.optimizers.choice import Settings, create
from dlba.optimizers.protocol import Evaluations
from tests.optimizers.searching import box, evaluator, lowest_feasible, search

pytestmark = pytest.mark.parametrize(
    "name", ["pso", "multirun-pso", "pso-sqp", "omid", "trmps", "gsab", "cbo"]
)
BOWL = evaluator(lambda x: ((x - 0.3) ** 2).sum(axis=1) + x[:, 0] * x[:, 1], lambda x: x[:, 2])


def new(name, budget):
    return create(name, box([-1] * 3, [2] * 3), 1, 5, Settings(budget=budget))


def restored(name, budget, earlier, told):
    optimizer = new(name, budget)
    optimizer.restore(earlier.state(), Evaluations.join(told))
    return optimizer


def test_a_search_whose_budget_was_raised_twice_is_restored_bit_for_bit(name):
    optimizer, told = new(name, 47), []
    for budget in (133, 300):
        told += search(optimizer, BOWL)
        optimizer = restored(name, budget, optimizer, told)
    told += search(optimizer, BOWL, batches=2)
    twin = restored(name, 300, optimizer, told)
    first, second = (Evaluations.join(search(one, BOWL)).designs for one in (optimizer, twin))
    assert np.array_equal(first, second)


@pytest.mark.parametrize("noise", [1e-15, 1e-3])
def test_a_replay_that_strays_still_finishes_the_search(name, noise):
    optimizer = new(name, 900)
    told = search(optimizer, BOWL, batches=6)
    random = np.random.default_rng(0)
    shaken = [
        replace(batch, objectives=batch.objectives * random.normal(1, noise, (len(batch), 1)))
        for batch in told
    ]
    told += search(restored(name, 900, optimizer, shaken), BOWL)
    assert sum(map(len, told)) <= 900
    # At x0 = x1 = 0.2 and x2 = 0: 0.01 + 0.01 + 0.09 + 0.04.
    assert lowest_feasible(told) >= 0.15 - 1e-12
    assert lowest_feasible(told) < lowest_feasible(search(new(name, 900), BOWL)) + 0.01


def test_a_budget_lowered_below_what_was_spent_ends_the_search(name):
    optimizer = new(name, 100)
    lowered = restored(name, 10, optimizer, search(optimizer, BOWL))
    assert lowered.done and lowered.progress.fraction == 1


def test_nothing_is_handed_out_twice_while_a_batch_is_away(name):
    optimizer = new(name, 100)
    assert len(optimizer.ask(1)) > 0
    assert len(optimizer.ask(1)) == 0 and not optimizer.done


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [0.0, 1e-200, 1e200])
def test_flat_tiny_and_huge_objectives_upset_no_arithmetic(name, scale):
    told = search(new(name, 200), evaluator(lambda x: scale * (x**2).sum(axis=1)))
    assert np.isfinite(Evaluations.join(told).designs).all()
    assert lowest_feasible(told) <= 0.3 * scale
