import pytest

from dlba.balancer.strategies import create_strategy
from dlba.errors import InputError


@pytest.mark.parametrize(
    ("name", "group_size", "sizes"),
    [
        ("dlba", None, (1, 2, 5)),
        ("design-per-rank", None, (1,)),
        ("analysis-per-rank", None, (1,)),
        ("fixed", None, (5,)),
        ("fixed", 2, (2,)),
        ("fixed", 50, (5,)),
    ],
)
def test_each_strategy_uses_its_sizes(name, group_size, sizes):
    assert create_strategy(name, group_size).sizes((1, 2, 5)) == sizes


def test_a_plan_is_kept_until_the_ratios_of_the_times_drift():
    strategy = create_strategy("dlba")
    plan = strategy.plan(5, 2, {1: 1.0, 2: 0.6})
    assert strategy.plan(5, 2, {1: 10.0, 2: 6.1}) is plan
    assert strategy.plan(5, 2, {1: 1.0, 2: 1.1}) != plan


def test_an_unknown_strategy_is_refused_with_the_choices():
    with pytest.raises(InputError, match="analysis-per-rank"):
        create_strategy("best")
