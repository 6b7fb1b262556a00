"""When a run saves, on a simulated clock."""

from types import SimpleNamespace

import numpy as np
import pytest

from dlba.driver.record import Record
from dlba.optimizers.protocol import Evaluations, Space
from dlba.problems.protocol import Column, Layout, Outcome

ONE = np.ones((1, 1))
LAYOUT = Layout(Space(ONE[0], ONE[0], ONE[0] < 0), (Column("x"),), (Column("f"),), (Column("g"),))
PROBLEM = SimpleNamespace(layout=LAYOUT, labels=lambda designs: {})
OUTCOME = Outcome(Evaluations(ONE, ONE, -ONE, ONE[0] < 0), ONE[0] < 0)


class SlowStore:
    def __init__(self, cost):
        self.now, self.cost, self.times, self.updates = 0.0, cost, [], []

    def save(self, update):
        self.now += self.cost
        self.times.append(self.now)
        self.updates.append(update)


@pytest.mark.parametrize("cost", [0.005, 0.05, 0.3])
def test_saves_are_under_30_s_apart_and_take_under_2_per_cent(cost):
    store = SlowStore(cost)
    record = Record(store, PROBLEM, 1, None, lambda: store.now)
    for _ in range(1200):
        store.now += 0.5
        record.add(OUTCOME, 0, {})
        if record.is_due:
            record.save()
    assert np.diff([0, *store.times, store.now]).max() < 30
    assert cost * len(store.times) < 0.02 * store.now


def test_a_batch_is_saved_during_a_long_next_one_with_the_state_that_followed_it():
    store, position = SlowStore(0.01), np.array([1.0])
    record = Record(store, PROBLEM, 1, None, lambda: store.now)
    record.save()
    record.add(OUTCOME, 0, {"optimizer": {"position": position}})
    position += 1  # as the next ask may do
    assert not record.is_due
    store.now += 29
    assert record.is_due
    record.save()
    assert store.updates[-1].datasets["state/optimizer/position"].values.tolist() == [1.0]
    assert len(store.updates[-1].rows["evaluations/design"].values) == 1
    store.now += 1000
    assert not record.is_due
