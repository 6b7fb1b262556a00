"""What the master relies on, for every optimiser."""

import h5py
import numpy as np
import pytest

from dlba.errors import InputError
from dlba.optimizers.choice import NAMES, Settings, create
from dlba.optimizers.protocol import Evaluations
from tests.optimizers.searching import box, evaluator, lowest_feasible, search, search_out_of_order

pytestmark = pytest.mark.parametrize("name", NAMES)

SPACE = box([-3, 10, 0], [2, 14, 1])
MIXED = box([-3, 10, 0], [9, 30, 1], integer=[True, True, False])
BUDGET = 403


def bowl(x):
    return ((x - [1, 11, 0.25]) ** 2).sum(axis=1)


SMOOTH = evaluator(bowl)
ROUGH = evaluator(bowl, lambda x: x[:, 0] + 0.5, failing=lambda x: x[:, 2] > 0.8)


def new(name, space=SPACE, budget=BUDGET, seed=1):
    return create(name, space, 1, seed, Settings(parents=12, offspring=12, budget=budget))


def designs(told):
    return Evaluations.join(told).designs


def through_hdf5(state, path):
    with h5py.File(path, "w") as file:
        file.update(state)
    with h5py.File(path) as file:
        return {key: np.asarray(file[key][()]) for key in state}


def test_designs_stay_within_bounds_when_the_minimum_lies_outside(name):
    x = designs(search(new(name), evaluator(lambda x: x[:, 0] - x[:, 1] + x[:, 2])))
    assert (x >= SPACE.lower).all() and (x <= SPACE.upper).all()


@pytest.mark.parametrize("budget", [1, 7, BUDGET])
def test_the_budget_is_never_exceeded(name, budget):
    optimizer = new(name, budget=budget)
    assert 1 <= len(designs(search(optimizer, SMOOTH))) <= budget
    assert optimizer.done and len(optimizer.ask(5)) == 0


def test_progress_rises_from_zero_to_one(name):
    optimizer = new(name)
    seen = [optimizer.progress]
    while search(optimizer, SMOOTH, batches=1):
        seen.append(optimizer.progress)
    assert (seen[0].generation, seen[0].fraction, seen[-1].fraction) == (0, 0, 1)
    assert (np.diff([(p.generation, p.fraction) for p in seen], axis=0) >= 0).all()


def test_the_seed_decides_the_search(name):
    first, again, other = (designs(search(new(name, seed=s, budget=90), ROUGH)) for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_synchronous_search_is_the_same_whoever_evaluates(name):
    alone = designs(search(new(name, budget=150), ROUGH))
    crowd = designs(search_out_of_order(new(name, budget=150), ROUGH, workers=5, room=64))
    assert sorted(alone.tolist()) == sorted(crowd.tolist())


@pytest.mark.parametrize("space", [SPACE, MIXED], ids=["continuous", "mixed"])
def test_a_restored_search_goes_on_bit_for_bit(name, space, tmp_path):
    optimizer, unbroken, states = new(name, space), [], []
    while batch := search(optimizer, ROUGH, batches=1):
        unbroken += batch
        states.append(optimizer.state())
    for cut in np.linspace(1, len(unbroken), 4).astype(int):
        resumed, before = new(name, space), unbroken[:cut]
        resumed.restore(through_hdf5(states[cut - 1], tmp_path / "s.h5"), Evaluations.join(before))
        assert np.array_equal(designs(before + search(resumed, ROUGH)), designs(unbroken))
        assert resumed.progress == optimizer.progress


def test_a_raised_budget_continues_a_finished_search(name):
    first, second = new(name, budget=50), new(name, budget=250)
    before = search(first, SMOOTH)
    second.restore(first.state(), Evaluations.join(before))
    assert not second.done
    assert 50 < len(designs(before + search(second, SMOOTH))) <= 250


def test_failed_evaluations_do_not_mislead(name):
    # The rows that fail claim to be far better than the true minimum.
    def evaluate(x):
        failed = x[:, 0] < -1
        return Evaluations(x, np.where(failed, -1e9, bowl(x))[:, None], x[:, :0], failed)

    assert lowest_feasible(search(new(name, budget=800), evaluate)) < 0.05


def test_a_search_ends_when_everything_fails(name):
    optimizer = new(name, budget=120)
    told = search(optimizer, evaluator(bowl, failing=lambda x: np.ones(len(x), dtype=bool)))
    assert optimizer.done and np.isfinite(designs(told)).all()


def test_integer_variables_take_whole_values(name):
    history = Evaluations.join(search(new(name, MIXED, budget=800), SMOOTH))
    x = history.designs
    assert np.array_equal(x[:, :2], x[:, :2].round())
    assert (x >= MIXED.lower).all() and (x <= MIXED.upper).all()
    assert x[history.objectives.argmin(), :2].tolist() == [1, 11]


def test_a_space_smaller_than_the_budget_ends_the_search(name):
    optimizer = new(name, box([0, 10, 0], [2, 12, 0], integer=True), budget=200)
    assert lowest_feasible(search(optimizer, SMOOTH)) == 0.25**2
    assert optimizer.done


def test_a_variable_whose_bounds_meet_stays_put(name):
    x = designs(search(new(name, box([-3, 12.5, 0], [2, 12.5, 1]), budget=120), SMOOTH))
    assert (x[:, 1] == 12.5).all() and np.isfinite(x).all()


def test_the_search_is_drawn_to_the_feasible_minimum(name):
    # With x0 <= -0.5 the bowl's lowest point is 1.5 away from its centre.
    told = search(new(name, budget=800), evaluator(bowl, lambda x: x[:, 0] + 0.5))
    assert lowest_feasible(told) == pytest.approx(1.5**2, rel=0.1)


def test_two_objectives_are_refused_by_all_but_nses(name):
    if name == "nses":
        assert create(name, SPACE, 2, 1, Settings()).ask(1).shape == (100, 3)
    else:
        with pytest.raises(InputError, match=f"{name}, which minimises one objective.*choose nses"):
            create(name, SPACE, 2, 1, Settings())
