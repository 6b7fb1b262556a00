"""Starting this interpreter on several ranks, and counting the cores there are for them."""

import math
import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from dlba.errors import DlbaError

INSTALL_MPI = (
    "load your cluster's MPI module, install Open MPI (`apt-get install openmpi-bin`), "
    "or take MPICH from PyPI (`pip install mpich`)"
)

# Open MPI 4 and 5 read these and MPICH ignores them. Without them Open MPI refuses root and
# hardware threads, binds two studies on one workstation to the same cores, and buries dlba's
# own message under a banner when the exit status is not 0.
_OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_orte_execute_quiet": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}


def find_launcher() -> str | None:
    """The path of mpiexec. This environment's own comes first, as its library does for mpi4py."""
    folders = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    return shutil.which("mpiexec", path=folders) or shutil.which("mpirun", path=folders)


def launch_command(ranks: int, arguments: Sequence[str]) -> tuple[list[str], dict[str, str]]:
    """The command and whole environment that run `python ARGUMENTS` on `ranks` ranks.

    `arguments` are the interpreter's, such as `["-m", "dlba", "run", "hangar"]`. What the user
    has set in the environment is kept.
    """
    launcher = find_launcher()
    if launcher is None:
        raise DlbaError(f"{ranks} ranks need mpiexec, which is not on the PATH: {INSTALL_MPI}.")
    crowded = {"OMPI_MCA_mpi_yield_when_idle": "1"} if ranks > usable_cores() else {}
    command = [launcher, "-n", str(ranks), sys.executable, *arguments]
    return command, {**_OPEN_MPI, **crowded, **os.environ}


def automatic_ranks() -> int:
    """The ranks that `--ranks auto` stands for: one per usable core, or one without MPI."""
    return usable_cores() if find_launcher() else 1


def usable_cores() -> int:
    """The cores that this process may run on, and that its container's quota can keep busy."""
    return max(1, math.floor(min(len(allowed_cores()), cpu_quota())))


def allowed_cores() -> frozenset[int]:
    """The cores in this process's affinity mask; all of them where there is no such mask."""
    if hasattr(os, "sched_getaffinity"):
        return frozenset(os.sched_getaffinity(0))
    return frozenset(range(os.cpu_count() or 1))


def cpu_quota(root: Path = Path("/")) -> float:
    """The tightest CPU quota on this process's control groups, in cores; infinite without one."""
    quotas = [math.inf]
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if controllers == "" or "cpu" in controllers.split(","):
            mount, group = root / "sys/fs/cgroup" / controllers, Path(path.lstrip("/"))
            quotas += [_quota(mount / folder) for folder in (group, *group.parents)]
    return min(quotas)


def _quota(group: Path) -> float:
    """One control group's quota, from the file of version 2 or the two files of version 1."""
    names = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    match " ".join(_text(group / name) for name in names).split():
        case [quota, period] if quota.isdigit():
            return int(quota) / int(period)
        case _:
            return math.inf


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
