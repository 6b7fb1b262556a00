"""Starting this interpreter on several ranks, and what a launcher tells those ranks."""

import json
import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dlba.errors import DlbaError
from dlba.runtime.resources import usable_cores

INSTALL_MPI = (
    "load your cluster's MPI module, install Open MPI (`apt-get install openmpi-bin`), "
    "or take MPICH from PyPI (`pip install mpich`)"
)

_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK")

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


def launcher_rank() -> int | None:
    """The rank that a launcher gave this process, found without starting MPI; None if none did."""
    ranks = (os.environ.get(name, "") for name in _RANK_VARIABLES)
    return next((int(rank) for rank in ranks if rank.isdecimal()), None)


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


def answer_in(output: str) -> dict[str, Any] | None:
    """What a launched command printed for --json, among what the launcher and user code did."""
    lines = [line for line in output.splitlines() if line.startswith('{"status": ')]
    return json.loads(lines[-1]) if lines else None


def automatic_ranks() -> int:
    """The ranks that `--ranks auto` stands for: one per usable core, or one without MPI."""
    return usable_cores() if find_launcher() else 1
