import numpy as np
import pytest

from dlba.balancer.packing import Packing
from dlba.balancer.plan import Allotment, lower_bound, makespan, steady_phase
from dlba.balancer.planner import best_plan
from tests.balancer.oracle import PAPER_TIMES, knapsack_makespan, random_problem


def assert_valid(plan, count, ranks, times):
    parts = [part for phase in plan for part in phase]
    assert sum(part.groups * part.items for part in parts) == count
    assert all(part.ranks in times and part.groups > 0 and part.items > 0 for part in parts)
    assert all(0 < sum(part.ranks * part.groups for part in phase) <= ranks for phase in plan)


@pytest.mark.parametrize("seed", range(100))
def test_a_random_plan_is_valid_and_within_two_per_cent_of_the_knapsack(seed):
    count, ranks, times = random_problem(seed)
    plan = best_plan(count, ranks, times)
    assert_valid(plan, count, ranks, times)
    span = makespan(plan, times)
    assert lower_bound(count, ranks, times) <= span * (1 + 1e-9)
    assert span <= 1.02 * knapsack_makespan(count, ranks, times)


def test_the_odd_item_gets_both_ranks():
    plan = best_plan(5, 2, {1: 1.0, 2: 0.6})
    assert plan == ((Allotment(1, 2, 2),), (Allotment(2, 1, 1),))


def test_a_size_that_is_no_faster_is_never_used():
    assert makespan(best_plan(5, 2, {1: 1.0, 2: 1.0}), {1: 1.0}) == 3


def test_a_wide_group_takes_three_items_while_a_narrow_one_takes_one():
    (phase,) = best_plan(4, 3, {1: 1.0, 2: 0.3})
    assert set(phase) == {Allotment(1, 1, 1), Allotment(2, 1, 3)}


def test_evolution_finds_a_sequence_of_splits_that_beats_any_single_one():
    # By hand: 500 on 1 rank, 100 on 5, 50 on 10 and 10 on 25, one round each.
    by_hand = 1 + 0.2278 + 0.1313 + 0.0734
    assert knapsack_makespan(160, 500, PAPER_TIMES) > 1.05 * (by_hand - 1)
    assert makespan(best_plan(660, 500, PAPER_TIMES), PAPER_TIMES) <= by_hand + 1e-9


@pytest.mark.parametrize(("count", "ranks"), [(1, 1), (14_321, 10_000), (10**9, 7), (3, 10_000)])
def test_extreme_plans_are_valid(count, ranks):
    assert_valid(best_plan(count, ranks, PAPER_TIMES), count, ranks, PAPER_TIMES)


def test_the_objective_is_whole_rounds_plus_the_packed_remainder():
    # On 4 ranks: 2 rounds of size 1 and 1 of size 2, then one item of each side by side; or else
    # 2 groups of size 1 with 5 items each, beside one of size 2.
    packing = Packing(4, {1: 1.0, 2: 0.6})
    assert packing.makespans(np.array([[9, 3]]))[0] == pytest.approx(min(2 + 0.6 + 1, 5))


def test_any_counts_give_a_plan_that_takes_as_long_as_the_objective_says():
    rng = np.random.default_rng(0)
    for seed in range(40):
        _, ranks, times = random_problem(seed)
        packing = Packing(ranks, times)
        counts = rng.integers(1, 60, size=len(times))
        plan = packing.plan(counts)
        assert_valid(plan, counts.sum(), ranks, times)
        assert makespan(plan, times) == pytest.approx(packing.makespans(counts[None])[0])


def test_an_endless_stream_takes_the_most_efficient_size_and_fills_up_with_narrower_ones():
    assert steady_phase(11, {1: 1.0, 4: 0.2}) == (Allotment(4, 2, 1), Allotment(1, 3, 1))
