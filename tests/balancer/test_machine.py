import numpy as np
import pytest

from dlba.balancer.machine import Machine
from dlba.errors import InputError
from dlba.problems.protocol import Kind


@pytest.mark.parametrize("nodes", [(0,) * 6 + (1,) * 6, (0, 1) * 6], ids=["blocks", "cyclic"])
def test_groups_stay_within_a_node_where_they_can(nodes):
    groups = Machine(nodes).place([4, 4, 2, 2], range(12), slow=())
    assert [len({nodes[rank] for rank in group}) for group in groups] == [1, 1, 1, 1]


def test_only_the_group_that_fits_no_node_spans_two():
    nodes = (0,) * 6 + (1,) * 6
    groups = Machine(nodes).place([4, 4, 4], range(12), slow=())
    assert sorted(len({nodes[rank] for rank in group}) for group in groups) == [1, 1, 2]


def test_slow_ranks_share_a_group():
    groups = Machine((0,) * 6).place([2, 2, 2], range(6), slow={1, 4})
    assert (1, 4) in groups


def test_the_master_is_left_out_if_any_rank_is():
    assert Machine((0, 0, 0, 1, 1)).place([2, 2], range(5), slow=()) == [(3, 4), (1, 2)]


@pytest.mark.parametrize("seed", range(20))
def test_any_split_is_placed_on_disjoint_ranks(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 12, size=8).tolist()
    ranks = sum(sizes) + 1 + int(rng.integers(3))
    machine = Machine(tuple(rng.integers(4, size=ranks).tolist()))
    groups = machine.place(sizes, range(1, ranks), set(rng.integers(ranks, size=5).tolist()))
    assert sorted(map(len, groups)) == sorted(sizes)
    assert len(set().union(*groups) & set(range(1, ranks))) == sum(sizes)


@pytest.mark.parametrize(("memory", "sizes"), [(8, (1, 2, 5)), (4, (2, 5)), (3, (5,)), (1, (5,))])
def test_sizes_whose_share_of_the_memory_does_not_fit_are_excluded(memory, sizes):
    kind = Kind("analysis", (10, 1, 2, 5), memory=8)
    assert Machine((0,) * 6, memory).possible_sizes(kind) == sizes


def test_a_job_too_small_for_any_size_is_refused_with_the_cure():
    with pytest.raises(InputError, match=r"smallest group has 5 ranks.*solver\.subdomains"):
        Machine((0, 0)).possible_sizes(Kind("analysis", (5, 10)))
