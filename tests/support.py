"""What many tests need: the reference data, and commands run under a real mpirun."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")

# Open MPI reads these and MPICH ignores them.
MPI_ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def command(*arguments, ranks=None):
    """This interpreter with `arguments`, under mpirun if `ranks` is given."""
    python = [sys.executable, *map(str, arguments)]
    if ranks is None:
        return python
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return [shutil.which("mpiexec", path=search), "-n", str(ranks), *python]


def environment():
    return {**os.environ, **MPI_ENVIRONMENT, "PYTHONPATH": str(ROOT)}


def python(*arguments, ranks=None, cwd=None, timeout=120):
    """Run to the end and return the completed process, with its output as text."""
    with subprocess.Popen(
        command(*arguments, ranks=ranks),
        cwd=cwd,
        env=environment(),
        text=True,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        try:
            out, err = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            process.terminate()  # mpirun passes this on, whereas a kill would orphan its ranks
            raise
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def dlba(*arguments, ranks=None, cwd=None, timeout=120):
    return python("-m", "dlba", *arguments, ranks=ranks, cwd=cwd, timeout=timeout)
