import numpy as np
import pytest

from dlba.balancer.costs import Paces, Timing


def test_a_cold_first_task_is_forgotten_and_later_ones_count_by_their_items():
    timing = Timing((1,))
    for items, seconds in [(1, 9.0), (100, 1.0), (1, 0.02)]:
        timing.record(1, items, seconds)
    assert timing.times()[1] == pytest.approx(1.02 / 101, rel=0.01)


def test_a_size_is_hoped_to_help_until_it_has_been_timed_twice():
    timing = Timing((1, 2))
    timing.record(1, 1, 1.0)
    timing.record(2, 1, 1.5)
    assert timing.times()[2] < 0.6
    timing.record(2, 1, 1.4)
    assert timing.times()[2] == pytest.approx(1.4, rel=0.01)


def test_an_unused_size_follows_the_drift_of_the_narrowest():
    timing = Timing((1, 2))
    for size, seconds in [(1, 1.0), (1, 1.0), (2, 0.7), (2, 0.7), *[(1, 3.0)] * 200]:
        timing.record(size, 1, seconds)
    assert timing.times() == pytest.approx({1: 3.0, 2: 2.1}, rel=0.01)


def test_paces_are_learnt_through_noise_and_do_not_drift():
    rng, timing, paces = np.random.default_rng(0), Timing((1,)), Paces(4)
    for rank in rng.integers(4, size=4000).tolist():
        seconds = (2.0 if rank == 2 else 1.0) * rng.lognormal(0, 0.1)
        paces.record((rank,), timing.record(1, 1, seconds / paces.of((rank,))))
    assert paces.values * timing.times()[1] == pytest.approx([1, 1, 2, 1], rel=0.1)
    assert 0.7 < paces.values[0] < 1.1
    assert paces.slow() == {2}
