import pytest

from dlba.errors import DlbaError
from dlba.runtime.health import Seat, check, crowding, mismatch
from dlba.solvers.protocol import Alone
from tests.support import python


def seats(*masks, host="node", quota=float("inf")):
    return [Seat(host, frozenset(mask), quota) for mask in masks]


@pytest.mark.parametrize("name", ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"])
def test_a_rank_that_finds_itself_alone_stops_the_job(monkeypatch, name):
    monkeypatch.setenv(name, "4")
    with pytest.raises(DlbaError, match="started 4 ranks, but each finds itself alone"):
        check(Alone())


@pytest.mark.parametrize(
    ("size", "environment"),
    [
        (1, {}),
        (1, {"SLURM_NTASKS": "32"}),  # one process in a batch script
        (1, {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "4711"}),  # an interactive shell
        (1, {"OMPI_COMM_WORLD_SIZE": "1", "SLURM_STEP_NUM_TASKS": "2"}),
        (64, {"OMPI_COMM_WORLD_SIZE": "64", "SLURM_STEP_NUM_TASKS": "2"}),
    ],
)
def test_sound_launches_pass(size, environment):
    assert mismatch(size, environment) is None


@pytest.mark.parametrize(
    "job",
    [
        seats([0], [1]),
        seats([0, 1], [0, 1]),
        seats([0], host="a") + seats([0], host="b"),
        seats([0, 1], quota=0.5),
    ],
)
def test_ranks_with_a_core_each_get_no_warning(job):
    assert crowding(job) == []


@pytest.mark.parametrize(
    ("job", "words"),
    [
        (seats([0], [0]), "2 ranks share 1 core on node,"),
        (seats([0], [0], [1, 2, 3]), "2 ranks share 1 core on"),
        (seats([0], [1], [0], [1]), "4 ranks share 2 cores on"),
        (seats(*[range(8)] * 4, quota=2.5), "4 ranks share 2.5 cores on"),
        (seats([0], [0], host="a") + seats([1], [1], host="b"), "on a, and likewise on 1 more"),
    ],
)
def test_ranks_that_share_cores_get_one_warning(job, words):
    [warning] = crowding(job)
    assert words in warning


def test_real_ranks_bound_to_one_core_are_noticed():
    done = python(
        "-c",
        "import os; from mpi4py.MPI import COMM_WORLD as w; from dlba.runtime.health import check\n"
        "os.sched_setaffinity(0, [w.bcast(min(os.sched_getaffinity(0)))])\n"
        "warnings = check(w); w.rank or print(*warnings)",
        ranks=2,
    )
    assert done.stdout.startswith("2 ranks share 1 core"), done.stderr
