"""GSAB and CBO, and the single number by which both rank designs."""

import numpy as np
import pytest

from dlba.optimizers.cbo import rebound
from dlba.optimizers.cube import fitness
from dlba.optimizers.gsab import Gsab, sensitivity_indices
from dlba.optimizers.protocol import Evaluations
from tests.optimizers.searching import box, evaluator, lowest_feasible, search


def test_the_sensitivity_index_is_the_variance_that_a_quarter_explains():
    # Five consecutive numbers have variance 2, and twenty 33.25.
    values = np.arange(20.0)
    samples = np.column_stack([values, values % 4])
    assert sensitivity_indices(samples, values) == pytest.approx([1 - 2 / 33.25, 1 - 32 / 33.25])


def test_gsab_stops_once_it_has_converged_and_a_larger_budget_starts_it_afresh():
    space, bowl = box([-1, -1], [2, 2]), evaluator(lambda x: (x**2).sum(axis=1))
    first, second = Gsab(space, 1, 5000), Gsab(space, 1, 5020)
    history = Evaluations.join(told := search(first, bowl))
    assert len(history) < 2000 and lowest_feasible(told) < 1e-9
    assert first.findings() == [f"The search converged after {len(history)} of 5000 evaluations."]
    second.restore(first.state(), history)
    assert np.ptp(second.ask(1)) > 1


@pytest.mark.parametrize("restitution", [0, 0.4, 1])
def test_a_collision_keeps_momentum_and_parts_the_bodies_at_the_restitution(restitution):
    random = np.random.default_rng(0)
    bodies, masses = random.random((2, 3)), random.random(2)
    velocities, approach = rebound(bodies, masses, restitution), bodies[1] - bodies[0]
    assert masses @ velocities == pytest.approx(masses[1] * approach)
    assert velocities[0] - velocities[1] == pytest.approx(restitution * approach)


def test_fitness_ranks_the_feasible_then_the_infeasible_then_the_failed():
    scores = np.array([[np.inf, np.inf], [2, -50], [0, 7], [0.1, 90], [0, 3]])
    assert np.argsort(fitness(scores)).tolist() == [4, 2, 3, 1, 0]
    assert np.isfinite(fitness(scores)).all()
