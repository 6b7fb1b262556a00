import os
import subprocess
import sys

import pytest

from dlba.errors import DlbaError
from dlba.runtime import launcher, resources
from tests.support import python


def test_the_affinity_mask_limits_the_ranks():
    done = python(
        "-c",
        "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
        "from dlba.runtime.launcher import automatic_ranks; print(automatic_ranks())",
    )
    assert done.stdout == "1\n", done.stderr


def test_more_ranks_than_cores_start_with_nothing_exported(monkeypatch):
    for name in [name for name in os.environ if name.startswith(("OMPI_", "PRTE_"))]:
        monkeypatch.delenv(name)
    ranks = min(resources.usable_cores() + 1, 5)
    code = "from mpi4py.MPI import COMM_WORLD as w; n = w.allreduce(1); w.rank or print(n)"
    command, environment = launcher.launch_command(ranks, ["-c", code])
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert done.stdout == f"{ranks}\n", done.stderr


def test_the_users_own_binding_is_kept(monkeypatch):
    monkeypatch.setenv("OMPI_MCA_hwloc_base_binding_policy", "socket")
    assert launcher.launch_command(2, [])[1]["OMPI_MCA_hwloc_base_binding_policy"] == "socket"


def test_without_a_launcher_auto_is_one_rank_and_more_are_refused(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    assert launcher.automatic_ranks() == 1
    with pytest.raises(DlbaError, match="pip install mpich"):
        launcher.launch_command(2, [])
