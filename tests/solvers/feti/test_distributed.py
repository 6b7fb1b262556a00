"""FETI under a real mpirun. One job per rank count serves all the tests."""

import json
from pathlib import Path

import pytest

from dlba.solvers import petsc
from tests.solvers.models import DEFLECTION, GREATEST_FORCE, LEAST_FORCE
from tests.support import python

pytestmark = pytest.mark.skipif(not petsc.available(), reason="PETSc is absent")


@pytest.fixture(scope="module", params=[2, 3, 5])
def ranks(request):
    done = python("-m", "mpi4py", Path(__file__).with_name("on_ranks.py"), ranks=request.param)
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    assert len(seen) == request.param
    return seen


def test_every_rank_gets_the_check_values_of_the_hangar(ranks):
    for seen in ranks:
        assert seen["hangar"]["name"] == "feti"
        expected = [DEFLECTION, LEAST_FORCE, GREATEST_FORCE]
        assert seen["hangar"]["values"] == pytest.approx(expected, rel=1e-7)


def test_each_rank_assembles_only_its_share_of_the_bars(ranks):
    bars = [sum(seen["hangar"]["bars"]) for seen in ranks]
    assert sum(bars) == 51_448
    assert max(bars) < 1.05 * 51_448 / len(ranks)


@pytest.mark.parametrize("case", ["two subdomains", "several each", "wide block", "subgroups"])
def test_subdomains_need_not_match_the_ranks(ranks, case):
    for seen in ranks:
        assert seen[case]["name"] == "feti"
        assert seen[case]["residual"] <= 1e-9


def test_every_rank_gets_the_direct_solution_when_feti_fails(ranks):
    for seen in ranks:
        assert seen["retried"]["name"].endswith("after feti failed")
        assert seen["retried"]["residual"] <= 1e-9


@pytest.mark.parametrize(
    ("case", "words"),
    [("lost bar", "mechanism"), ("mechanism", "mechanism"), ("partition", "no partition")],
)
def test_an_error_on_one_rank_is_raised_on_all(ranks, case, words):
    assert all(words in seen[case] for seen in ranks)
