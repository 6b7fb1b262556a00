"""Faults in how a job was launched, which would otherwise waste its whole allocation."""

import math
import os
import socket
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dlba.errors import DlbaError
from dlba.runtime.resources import allowed_cores, cpu_quota
from dlba.solvers.protocol import Communicator

# Innermost launcher first: under mpirun, SLURM's variable counts mpirun's daemons.
_SIZE_VARIABLES = {
    "OMPI_COMM_WORLD_SIZE": "Open MPI's mpirun",
    "PMI_SIZE": "an MPICH-style launcher",
    "SLURM_STEP_NUM_TASKS": "srun",
}


@dataclass(frozen=True)
class Seat:
    """Where a rank may run: its host, its affinity mask, and its CPU quota in cores."""

    host: str
    cores: frozenset[int]
    quota: float = math.inf


def check(world: Communicator) -> list[str]:
    """Warnings about the job, equal on every rank. Collective. Raises for mismatched MPIs."""
    if message := mismatch(world.size, os.environ):
        raise DlbaError(message)
    return crowding(world.allgather(Seat(socket.gethostname(), allowed_cores(), cpu_quota())))


def mismatch(size: int, environment: Mapping[str, str]) -> str | None:
    """What to say if the launcher started several ranks and this one finds itself alone."""
    name = next((name for name in _SIZE_VARIABLES if environment.get(name, "").isdigit()), None)
    if name is None or size > 1 or int(environment[name]) <= 1:
        return None
    if name.startswith("SLURM") and "SLURM_PTY_PORT" in environment:
        return None  # a command typed into the shell of `srun --pty`
    return (
        f"{_SIZE_VARIABLES[name]} started {environment[name]} ranks, but each finds itself alone, "
        "so all would do the same work. The launcher and the MPI library that mpi4py loads are "
        "different MPIs, or there is no such library. Use that library's own mpiexec, or "
        "srun with --mpi=pmix for Open MPI and --mpi=pmi2 for MPICH."
    )


def crowding(seats: Sequence[Seat]) -> list[str]:
    """One warning if any ranks have less than a core each."""
    hosts: dict[str, list[Seat]] = defaultdict(list)
    for seat in seats:
        hosts[seat.host].append(seat)
    crowded = [(host, found) for host, mine in hosts.items() if (found := _shortage(mine))]
    if not crowded:
        return []
    host, (ranks, cores) = crowded[0]
    others = f", and likewise on {len(crowded) - 1} more" if len(crowded) > 1 else ""
    return [
        f"{ranks} ranks share {cores:g} {'core' if cores == 1 else 'cores'} on {host}{others}, "
        "which slows them all. Start fewer ranks, or check the launcher's binding "
        "(`mpirun --bind-to none`) and the job's or container's CPU limit."
    ]


def _shortage(seats: Sequence[Seat]) -> tuple[int, float] | None:
    """Some ranks of one host that outnumber the cores open to them, and those cores."""
    masks = {seat.cores for seat in seats}
    for mask in sorted({*masks, frozenset().union(*masks)}, key=len, reverse=True):
        inside = [seat for seat in seats if seat.cores <= mask]
        cores = min(len(mask), max(seat.quota for seat in inside))
        if len(inside) > max(cores, 1):
            return len(inside), cores
    return None
