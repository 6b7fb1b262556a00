import itertools
from dataclasses import replace

import moocore
import numpy as np
import pytest

from dlba.errors import InputError
from dlba.optimizers.nses import Nses
from dlba.optimizers.protocol import Evaluations
from dlba.optimizers.settings import Settings
from tests.optimizers.searching import box, evaluator, search, search_out_of_order

MODES = ["sync", "async", "steady-state"]
HANDLERS = ["death-penalty", "step-size-control", "feasibility-first"]
SMALL = Settings(parents=10, offspring=20, generations=8)
CUBE, GRID = box([0] * 3, [1] * 3), box([1] * 4, [30] * 4, integer=True)


def zdt1(x):
    g = 1 + 9 * x[:, 1:].mean(axis=1)
    return np.column_stack([x[:, 0], g - np.sqrt(x[:, 0] * g)])


def chain(x):
    """The weight and the stretch of four bars in series."""
    return np.column_stack([x @ [1, 2, 3, 4], (1 / x) @ [4.1, 3.3, 2.7, 1.9]])


CUT_ZDT1 = evaluator(zdt1, lambda x: 0.25 - x[:, 0])
CHAIN = evaluator(chain, lambda x: 8 - x[:, :2])


@pytest.mark.parametrize("selection", ["plus", "comma"])
@pytest.mark.parametrize("handler", HANDLERS)
@pytest.mark.parametrize("mode", MODES)
def test_every_variant_finds_the_constrained_front(mode, handler, selection):
    settings = Settings(10, 40, 25, selection, mode, handler)
    optimizer = Nses(CUBE, 1, settings)
    history = Evaluations.join(search_out_of_order(optimizer, CUT_ZDT1, workers=3, room=5))
    area = moocore.hypervolume(history.objectives[history.feasible], ref=[1, 1])
    exact = 2 / 3 * (1 - 0.25**1.5)  # the integral of sqrt(f1) from 0.25 to 1
    assert 0.97 * exact < area <= exact
    assert optimizer.progress.generation == 25


def test_a_discrete_front_agrees_with_enumeration():
    space = box([1] * 4, [12] * 4, integer=True)
    everything = CHAIN(np.array(list(itertools.product(range(1, 13), repeat=4)), dtype=float))
    front = moocore.filter_dominated(everything.objectives[everything.feasible])
    history = Evaluations.join(search(Nses(space, 1, Settings(30, 30, 50)), CHAIN))
    found = moocore.filter_dominated(history.objectives[history.feasible])
    assert len(history) < len(everything) / 5
    assert np.allclose(sorted(found.tolist()), sorted(front.tolist()))


@pytest.mark.parametrize("handler", ["death-penalty", "step-size-control"])
def test_each_sub_generation_replaces_the_infeasible_of_the_last(handler):
    optimizer = Nses(GRID, 1, replace(SMALL, constraints=handler))
    first, *later = search(optimizer, CHAIN)
    assert len(first) == 10 and len(later) > 8
    for batch, following in itertools.pairwise(later):
        assert len(following) == ((~batch.feasible).sum() or 20)
    assert Evaluations.join(later).feasible.sum() == 8 * 20


def test_feasibility_first_makes_no_sub_generations():
    told = search(Nses(GRID, 1, replace(SMALL, constraints="feasibility-first")), CHAIN)
    assert [len(batch) for batch in told] == [10] + 8 * [20]


def test_the_death_penalty_finds_its_way_into_a_tiny_feasible_region():
    evaluate = evaluator(zdt1, lambda x: np.abs(x - 0.7) - 0.01)
    told = search(Nses(CUBE, 1, replace(SMALL, generations=30)), evaluate)
    assert not told[0].feasible.any() and Evaluations.join(told).feasible.sum() > 100


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("selection", ["plus", "comma"])
def test_a_generation_ends_although_no_offspring_is_ever_feasible(mode, selection):
    optimizer = Nses(CUBE, 1, replace(SMALL, generations=2, mode=mode, selection=selection))
    search(optimizer, evaluator(zdt1), batches=1, room=10)
    told = search(optimizer, evaluator(zdt1, lambda x: np.ones(len(x))), room=10)
    assert optimizer.done and len(Evaluations.join(told)) == 2 * 10 * 20


def test_step_size_control_keeps_steps_wide_until_rejections_pile_up():
    def smallest_step(handler, constraints):
        optimizer = Nses(CUBE, 1, Settings(5, 20, 60, constraints=handler))
        search(optimizer, evaluator(lambda x: np.abs(x - 0.5).sum(axis=1), constraints))
        return optimizer.state()["parents_traits"].min()

    assert smallest_step("step-size-control", None) >= 0.05
    assert smallest_step("step-size-control", lambda x: 0.5 - x) < 0.02
    assert smallest_step("death-penalty", None) < 0.02


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("selection", "kept"), [("plus", True), ("comma", False)])
def test_only_plus_selection_lets_parents_outlive_a_generation(mode, selection, kept):
    optimizer = Nses(CUBE, 1, replace(SMALL, selection=selection, mode=mode))
    (first,) = search(optimizer, evaluator(zdt1), batches=1, room=10)
    search(optimizer, evaluator(lambda x: zdt1(x) + 100), batches=1, room=20)
    parents = optimizer.state()["parents_designs"].tolist()
    assert [design in parents for design in first.designs.tolist()] == [kept] * 10


@pytest.mark.parametrize(("mode", "at_once"), [("async", False), ("steady-state", True)])
def test_only_steady_state_makes_a_parent_of_an_offspring_at_once(mode, at_once):
    optimizer = Nses(CUBE, 1, replace(SMALL, mode=mode))
    search(optimizer, evaluator(zdt1), batches=10)
    (child,) = search(optimizer, evaluator(lambda x: zdt1(x) - 100), batches=1)
    optimizer.ask(5)
    parents = optimizer.state()["parents_designs"].tolist()
    assert len(parents) == 10 and (parents[0] == child.designs[0].tolist()) == at_once


@pytest.mark.parametrize("mode", ["async", "steady-state"])
def test_asynchronous_modes_never_wait_even_with_more_room_than_offspring(mode):
    optimizer = Nses(GRID, 1, replace(SMALL, mode=mode))
    batches = [optimizer.ask(70) for _ in range(3)]
    optimizer.tell(evaluator(chain)(batches[1]))
    assert optimizer.progress.generation == (70 - 10) // 20
    assert [len(batch) for batch in (*batches, optimizer.ask(500))] == [70, 70, 70, 500]


@pytest.mark.parametrize("mode", MODES)
def test_a_small_space_is_evaluated_exactly_once(mode):
    optimizer = Nses(box([7] * 4, [10] * 4, integer=True), 1, Settings(10, 20, 99, mode=mode))
    history = Evaluations.join(search_out_of_order(optimizer, CHAIN, workers=4, room=3))
    expected = itertools.product(range(7, 11), repeat=4)
    assert sorted(map(tuple, history.designs.tolist())) == list(expected)
    assert "All 256 possible designs" in optimizer.findings()[0]


@pytest.mark.parametrize("handler", HANDLERS)
@pytest.mark.parametrize("selection", ["plus", "comma"])
def test_restoring_after_every_batch_and_raising_generations_changes_nothing(handler, selection):
    settings = replace(SMALL, constraints=handler, selection=selection)
    unbroken = search(Nses(GRID, 1, settings), CHAIN)
    told, state = [], None
    for generations in (0, 3, 8):
        while True:
            optimizer = Nses(GRID, 1, replace(settings, generations=generations))
            if told:
                optimizer.restore(state, Evaluations.join(told))
            if optimizer.done:
                break
            told += search(optimizer, CHAIN, batches=1)
            state = optimizer.state()
    assert [batch.designs.tolist() for batch in told] == [b.designs.tolist() for b in unbroken]


@pytest.mark.parametrize("mode", ["async", "steady-state"])
def test_an_asynchronous_search_resumes_without_its_lost_batches(mode):
    first, second = (Nses(GRID, 1, replace(SMALL, mode=mode)) for _ in range(2))
    first.ask(9)
    before = search(first, CHAIN, batches=11, room=7)
    second.restore(first.state(), Evaluations.join(before))
    assert second.progress == first.progress
    designs = Evaluations.join(before + search(second, CHAIN, room=7)).designs
    assert second.progress.generation == 8 and len(np.unique(designs, axis=0)) == len(designs)


@pytest.mark.parametrize("seed", range(3))
def test_round_off_in_the_objectives_does_not_change_the_search(seed):
    # Many designs of the chain weigh exactly the same.
    rng = np.random.default_rng(seed)
    noisy = evaluator(
        lambda x: chain(x) * (1 + 1e-9 * rng.uniform(-1, 1, (len(x), 2))), lambda x: 8 - x[:, :2]
    )
    exact, disturbed = (
        Evaluations.join(search(Nses(GRID, seed, Settings(30, 30, 30)), evaluate)).designs
        for evaluate in (CHAIN, noisy)
    )
    assert np.array_equal(exact, disturbed)


def test_comma_selection_needs_enough_offspring():
    with pytest.raises(InputError, match=r"raise optimizer\.offspring"):
        Nses(CUBE, 1, Settings(parents=20, offspring=10, selection="comma"))


def test_a_feasible_design_is_known_from_the_start_among_hundreds_of_bars():
    optimizer = Nses(box([1] * 300, [30] * 300, integer=True), 1, SMALL)
    (first,) = search(optimizer, evaluator(lambda x: x.sum(axis=1), lambda x: 8 - x), batches=1)
    assert first.feasible.tolist() == [True] + 9 * [False]
