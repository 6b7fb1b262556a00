import numpy as np
import pytest

from dlba.optimizers.ranking import nondominated, survivors, thin


def area_above(front):
    """What a plane front, in order, leaves undominated between its ends."""
    return np.diff(front[:, 0]) @ (front[:-1, 1] - front[-1, 1])


def least_area_above(front, count):
    """The same for the best subset with both ends, by dynamic programming."""
    x, y = front[:, 0], front[:, 1] - front[-1, 1]
    step = np.where(x > x[:, None], (x - x[:, None]) * y[:, None], np.inf)
    best = step[0]
    for _ in range(count - 2):
        best = (best[:, None] + step).min(axis=0)
    return best[-1]


@pytest.mark.parametrize("columns", [1, 2, 3])
@pytest.mark.parametrize("rows", [0, 1, 80])
def test_nondominated_follows_the_definition(rows, columns):
    points = np.random.default_rng(columns).integers(6, size=(rows, columns)).astype(float)
    expected = [
        not any((q <= p).all() and (j < i or (q < p).any()) for j, q in enumerate(points))
        for i, p in enumerate(points)
    ]
    assert nondominated(points).tolist() == expected


@pytest.mark.parametrize("seed", range(5))
def test_thinning_keeps_the_ends_and_nearly_the_best_hypervolume_in_log_axes(seed):
    rng = np.random.default_rng(seed)
    weight = 300 * 10 ** rng.random(400) ** 2
    front = np.column_stack([weight, 1 / (weight - 250)])
    kept = thin(front, 40)
    assert len(set(kept)) == 40 and (kept[0], kept[-1]) == (weight.argmin(), weight.argmax())
    best = least_area_above(np.log(front[weight.argsort()]), 40)
    assert best <= area_above(np.log(front[kept])) < 1.005 * best


def test_an_objective_near_zero_does_not_draw_the_front_to_its_end():
    x = np.concatenate([np.logspace(-12, -3, 200), np.linspace(0.01, 1, 200)])
    assert np.diff(x[thin(np.column_stack([x, 1 - x]), 11)]).max() < 0.2


def test_thinning_three_objectives_keeps_each_one_s_best():
    front = np.random.default_rng(1).dirichlet([1, 1, 1], 300)
    kept = thin(front, 20)
    assert len(set(kept)) == 20 and set(front.argmin(axis=0)) <= set(kept)


@pytest.mark.parametrize(("count", "expected"), [(1, [1]), (2, [1, 0]), (9, [1, 2, 0])])
def test_thinning_to_very_few_or_too_many(count, expected):
    assert thin(np.array([[3.0, 1], [1, 3], [2, 2]]), count).tolist() == expected


def test_survivors_come_by_feasibility_then_rank_then_crowding():
    objectives = np.array([[0, 0], [1, 8], [9, 9], [0, 9], [5, 4], [0, 0], [9, 0], [0, 0]], float)
    violation = np.array([2, 0, 0, 0, 0, np.inf, 0, 1])
    assert survivors(objectives, violation, 99).tolist() == [3, 6, 4, 1, 2, 7, 0, 5]
    assert survivors(objectives, violation, 3).tolist() == [3, 6, 4]
