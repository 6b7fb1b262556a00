import math
import os
import subprocess
import sys

import pytest

from dlba.errors import DlbaError
from dlba.runtime import launcher
from tests.support import python


def machine(root, groups, files):
    for name, text in {"proc/self/cgroup": groups, **files}.items():
        path = root / (name if name.startswith("proc") else f"sys/fs/cgroup/{name}")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{text}\n")
    return root


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 2.5),
        ("0::/", {"cpu.max": "max 100000"}, math.inf),
        ("0::/a/b", {"a/b/cpu.max": "800000 100000", "a/cpu.max": "150000 50000"}, 3),
        ("0::/a", {"a/cpu.max": "max 100000", "other/cpu.max": "100000 100000"}, math.inf),
        (
            "5:cpuset:/\n4:cpu,cpuacct:/docker/seen-only-from-the-host",
            {"cpu,cpuacct/cpu.cfs_quota_us": 400000, "cpu,cpuacct/cpu.cfs_period_us": 100000},
            4,
        ),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, math.inf),
    ],
)
def test_the_tightest_quota_above_the_process_counts(tmp_path, groups, files, cores):
    assert launcher.cpu_quota(machine(tmp_path, groups, files)) == cores


def test_a_system_without_control_groups_has_no_quota(tmp_path):
    assert launcher.cpu_quota(tmp_path) == math.inf


@pytest.mark.parametrize(("quota", "cores"), [(math.inf, 8), (2.5, 2), (0.5, 1), (16, 8)])
def test_a_quota_is_rounded_down_to_whole_cores(monkeypatch, quota, cores):
    monkeypatch.setattr(launcher, "allowed_cores", lambda: frozenset(range(8)))
    monkeypatch.setattr(launcher, "cpu_quota", lambda: quota)
    assert launcher.usable_cores() == cores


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
    ranks = min(launcher.usable_cores() + 1, 5)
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
