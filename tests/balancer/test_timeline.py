import numpy as np
import pytest

from dlba.balancer.timeline import Timeline, quotas


@pytest.mark.parametrize("seed", range(40))
def test_quotas_end_when_dealing_one_item_at_a_time_would(seed):
    rng = np.random.default_rng(seed)
    groups, count = int(rng.integers(1, 12)), int(rng.integers(1, 10 ** (1 + seed % 3)))
    waits, durations = rng.lognormal(0, 2, groups), rng.lognormal(0, 1, groups)
    if seed % 4 == 0:
        waits, durations = np.zeros(groups), np.full(groups, 0.1)
    free = waits.copy()
    for _ in range(count):
        first = np.argmin(free + durations)
        free[first] += durations[first]
    dealt = quotas(count, waits, durations)
    assert dealt.sum() == count
    assert (waits + dealt * durations)[dealt > 0].max() == pytest.approx(free[first])


def test_a_rank_is_free_after_its_running_task_and_those_behind_it():
    timeline = Timeline(3)
    timeline.add((0, 1), start=0, seconds=2)
    timeline.add((1,), start=2, seconds=5)
    assert timeline.waits(now=0.5) == pytest.approx([1.5, 6.5, 0])
    assert timeline.waits(now=3) == pytest.approx([1, 6, 0])  # a second overdue
    timeline.finish((0, 1), end=3)
    assert timeline.waits(now=4) == pytest.approx([0, 4, 0])
