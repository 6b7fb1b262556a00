"""The libraries that a rank really loads, and what about them would slow a study down."""

import importlib
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_info

from dlba import threads
from dlba.solvers import petsc
from dlba.solvers.direct import backend
from dlba.solvers.protocol import Communicator

_SHARED_MEMORY = Path("/dev/shm")
_DOCKER_SHARED_MEMORY = 64 * 2**20


@dataclass(frozen=True)
class Installation:
    """None stands for a library that is absent. `threads` are by BLAS or OpenMP library."""

    ranks: int
    mpi: str | None
    petsc: str | None
    petsc_ranks: int | None
    factorisation: str
    threads: dict[str, int]


def inspect_installation(world: Communicator) -> Installation:
    """Load MPI and PETSc as a study does. Collective."""
    version = ranks = None
    if petsc.available():
        library = petsc.module()
        version, ranks = ".".join(map(str, library.Sys.getVersion())), library.COMM_WORLD.size
    factorisation = backend()
    pools = {
        f"{pool['internal_api']} {pool['version'] or ''}".strip(): pool["num_threads"]
        for pool in threadpool_info()
    }
    return Installation(world.size, mpi_library(), version, ranks, factorisation, pools)


def mpi_library() -> str | None:
    """The name and version of the library that mpi4py loads."""
    try:
        name, version = importlib.import_module("mpi4py.MPI").get_vendor()
    except (ImportError, RuntimeError):
        return None
    return f"{name} {'.'.join(map(str, version))}"


def advice(found: Installation) -> list[str]:
    """What is worth mending, although studies run."""
    sentences = []
    if found.petsc is None:
        sentences.append(
            "Without PETSc there is no FETI across ranks, and SciPy's slower factorisation is "
            f"used: {petsc.HOW_TO_INSTALL}."
        )
    elif found.factorisation != "cholmod":
        sentences.append(
            "This PETSc has no CHOLMOD, so SciPy's slower factorisation is used. Build it with "
            "SuiteSparse."
        )
    if raised := [name for name in threads.VARIABLES if os.environ.get(name, "1") != "1"]:
        sentences.append(
            f"Unset {' and '.join(raised)}: with a rank on every core, more threads only slow a "
            "study down."
        )
    if _SHARED_MEMORY.is_dir() and shutil.disk_usage(_SHARED_MEMORY).total <= _DOCKER_SHARED_MEMORY:
        sentences.append(
            "Shared memory is at most 64 MB, with which ranks can die of bus errors. Start the "
            "container with --shm-size=1g."
        )
    return sentences
