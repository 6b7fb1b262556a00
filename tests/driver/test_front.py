import numpy as np
import pytest

from dlba.driver.front import Candidates, verified_front
from dlba.optimizers.protocol import Evaluations


def evaluations(objectives, constraints=None, failed=()):
    objectives = np.array(objectives, dtype=float)
    rows = np.arange(len(objectives))
    constraints = -np.ones(len(rows)) if constraints is None else np.array(constraints, dtype=float)
    return Evaluations(rows[:, None] * 1.0, objectives, constraints[:, None], np.isin(rows, failed))


def front_of(seen, true, count, reduced=True):
    """The front, and the rows that were checked, in order."""
    checked = []

    def check(candidates):
        checked.extend(candidates.numbers.tolist())
        return true[candidates.numbers]

    rows = np.arange(len(seen))
    flags = np.broadcast_to(reduced, rows.shape).copy()
    return verified_front(Candidates(rows, seen, flags), count, check), checked


def test_full_evaluations_give_the_feasible_nondominated_rows_lightest_first_unchecked():
    seen = evaluations(
        [[3, 1], [1, 3], [2, 2], [2, 2], [3, 3], [0, 0], [0, 0]], [0, -1, -1, -1, -1, 0.1, -1], [6]
    )
    front, checked = front_of(seen, seen, 10, reduced=False)
    assert front.numbers.tolist() == [1, 2, 0]
    assert checked == []


def test_one_objective_takes_the_next_best_until_one_holds():
    seen = evaluations([[4], [1], [2], [3]])
    true = evaluations([[4], [1], [2], [3.01]], [-1, 0.001, -1, -1], failed=[2])
    front, checked = front_of(seen, true, 1)
    assert checked == [1, 2, 3]
    assert front.evaluations.objectives.tolist() == [[3.01]]


def test_a_design_that_turns_out_dominated_gives_way_to_the_one_that_it_hid():
    seen = evaluations([[1, 9], [2, 4], [2.5, 5], [9, 1]])
    true = evaluations([[1, 9], [2, 9.5], [2.5, 5], [9, 1]])
    front, checked = front_of(seen, true, 10)
    assert front.numbers.tolist() == [0, 2, 3]
    assert checked == [0, 1, 3, 2]


def test_one_dropped_design_of_a_thinned_front_costs_one_more_check():
    x = np.linspace(1, 10, 300)
    seen = evaluations(np.column_stack([x, 1 / x]))
    chosen = front_of(seen, seen, 20)[1]
    noise = np.random.default_rng(1).normal(1, 1e-5, 300)
    true = evaluations(np.column_stack([x, noise / x]), 1.0 * (np.arange(300) == chosen[7]))
    front, checked = front_of(seen, true, 20)
    assert len(chosen) == len(front) == 20
    assert len(checked) == 21
    assert {0, 299} <= set(front.numbers)


def test_a_crowd_within_the_models_error_of_a_limit_is_not_checked_one_by_one():
    slack = np.geomspace(1e-9, 1e-1, 5000)
    seen = evaluations(1 + slack[:, None], -slack)
    front, checked = front_of(seen, evaluations(seen.objectives, 1e-4 - slack), 1)
    assert len(checked) < 10
    assert 1.0001 <= front.evaluations.objectives[0, 0] < 1.0003


def test_nor_is_a_crowd_within_its_error_of_each_other():
    x = np.linspace(1, 2, 5000)
    seen = evaluations(np.column_stack([x, 1 / x]))
    front, checked = front_of(seen, evaluations(seen.objectives * [1, 1.01]), 10)
    assert len(front) == 10
    assert len(checked) < 100


def test_no_feasible_design_gives_an_empty_front():
    seen, true = evaluations([[1, 2], [2, 1]], [1, -1]), evaluations([[1, 2], [2, 1]], [1, 1])
    front, checked = front_of(seen, true, 5)
    assert (len(front), checked) == (0, [1])


@pytest.mark.parametrize("seed", range(12))
def test_whatever_the_errors_the_front_is_true_feasible_and_nondominated(seed):
    rng = np.random.default_rng(seed)
    objectives, count = 2 + seed % 2, int(rng.integers(1, 15))
    points = rng.dirichlet(np.ones(objectives), 120) + rng.uniform(0, 0.05, (120, objectives))
    true = evaluations(points, rng.normal(-0.1, 0.1, 120))
    reduced = rng.random(120) < 0.8
    error = rng.normal(0, 0.03, (120, objectives + 1)) * reduced[:, None]
    seen = evaluations(points + error[:, 1:], true.constraints[:, 0] + error[:, 0])
    before = seen.objectives.copy()

    front, checked = front_of(seen, true, count, reduced)

    found = front.evaluations.objectives
    assert 0 < len(front) <= count
    assert np.array_equal(found, points[front.numbers])
    assert true.feasible[front.numbers].all()
    assert (found[:, None] <= found[None]).all(axis=2).sum() == len(front)
    assert (np.diff(found[:, 0]) >= 0).all()
    assert len(set(checked)) == len(checked)
    assert reduced[checked].all()
    assert np.array_equal(seen.objectives, before)
