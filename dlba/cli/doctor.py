"""`dlba doctor`: which MPI, PETSc, factorisation and thread settings are in use."""

import argparse
import platform
import subprocess
import sys
from dataclasses import asdict
from importlib import metadata
from typing import Any

from dlba.cli.common import Reply
from dlba.runtime import health
from dlba.runtime.installation import Installation, advice, inspect_installation
from dlba.runtime.launcher import (
    INSTALL_MPI,
    answer_in,
    find_launcher,
    launch_command,
    launcher_rank,
)
from dlba.runtime.resources import usable_cores
from dlba.runtime.world import world

_TRIAL_SECONDS = 120


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Alone, it tries a launch of two ranks. Under mpirun or srun, it checks that job instead. "
        "Exit status 1 means that parallel runs would fail."
    )


def execute(arguments: argparse.Namespace) -> Reply:
    ranks, launcher = world(), find_launcher()
    warnings = health.check(ranks)
    faults: list[str] = []
    if launcher_rank() is not None:
        found: Installation | None = inspect_installation(ranks)
    elif launcher is None:
        found = inspect_installation(ranks)
        warnings.append(f"There is no mpiexec, so studies run on one core: {INSTALL_MPI}.")
    else:
        found, faults = _trial(launcher)
    if found is not None:
        warnings += advice(found)
        if found.petsc_ranks not in (None, found.ranks):
            faults.append("PETSc was built without MPI. Build it again with mpicc on the PATH.")
    data = {
        "status": "broken" if faults else "ok",
        "versions": {name: metadata.version(name) for name in ("dlba", "numpy", "scipy", "mpi4py")},
        "python": f"{platform.python_version()} ({sys.executable})",
        "cores": usable_cores(),
        "launcher": launcher,
        "installation": found and asdict(found),
        "faults": faults,
        "warnings": warnings,
    }
    return Reply(data, _text(data, found), int(bool(faults)))


def _trial(launcher: str) -> tuple[Installation | None, list[str]]:
    """What two new ranks find. Libraries of different MPIs crash, so this process loads none."""
    command, environment = launch_command(2, ["-P", "-m", "dlba", "doctor", "--json"])
    with subprocess.Popen(
        command,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
    ) as process:
        try:
            output, errors = process.communicate(timeout=_TRIAL_SECONDS)
        except subprocess.TimeoutExpired:
            process.terminate()
            output, errors = "", f"They were still running after {_TRIAL_SECONDS} s."
    answer = answer_in(output)
    if answer and "installation" in answer:
        return Installation(**answer["installation"]), []
    cause = answer["message"] if answer else "\n".join(errors.splitlines()[-15:])
    return None, [f"Two ranks started by {launcher} did not work together. {cause}"]


def _text(data: dict[str, Any], found: Installation | None) -> str:
    rows = {
        "Packages": ", ".join(f"{name} {version}" for name, version in data["versions"].items()),
        "Python": data["python"],
        "Usable cores": data["cores"],
        "Launcher": data["launcher"],
    }
    if found is not None:
        rows |= {
            "MPI library": found.mpi,
            "Ranks tried": found.ranks,
            "PETSc": found.petsc,
            "Factorisation": found.factorisation,
            "Threads": ", ".join(f"{name}: {count}" for name, count in found.threads.items()),
        }
    lines = [f"{name:<15}{value or 'none'}" for name, value in rows.items()]
    findings = [f"Fault: {fault}" for fault in data["faults"]]
    findings += [f"Warning: {warning}" for warning in data["warnings"]]
    return "\n".join([*lines, "", *(findings or ["Nothing to mend."])])
