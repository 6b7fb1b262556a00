"""A simulation that is an external program, run in a new folder for each analysis."""

import contextlib
import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from dlba.errors import InputError
from dlba.problems.user.simulation import Design, Result, Sample, pick
from dlba.problems.user.spec import ProgramSpec
from dlba.solvers.protocol import Communicator

INPUT, OUTPUT = "input.json", "output.json"
# A program that uses MPI itself would take these to mean that it is one of dlba's ranks.
_LAUNCHER_PREFIXES = ("OMPI_", "PMI_", "PMIX_", "PRTE_", "HYDRA_", "HYDI_")
_USERS_PREFIXES = ("OMPI_ALLOW_",)


class Program:
    def __init__(self, spec: ProgramSpec, outputs: Sequence[str]) -> None:
        self._spec = spec
        self._outputs = outputs
        self._environment = _environment()
        _check_files(spec.files)
        _check_command(spec, self._environment["PATH"])
        self.digest = _digest(spec.files)

    def run(self, cases: Sequence[tuple[Design, Sample]], group: Communicator) -> list[Result]:
        return [self._analyse(design, sample) for design, sample in cases]

    def _analyse(self, design: Design, sample: Sample) -> Result:
        with (
            tempfile.TemporaryDirectory(prefix="dlba-", ignore_cleanup_errors=True) as name,
            tempfile.TemporaryFile() as log,
        ):
            folder = Path(name)
            for path in self._spec.files:
                (shutil.copytree if path.is_dir() else shutil.copy)(path, folder / path.name)
            (folder / INPUT).write_text(json.dumps({"design": design, "sample": sample}))
            result = self._execute(folder, log) or self._read(folder / OUTPUT)
            return result + _last_words(log) if isinstance(result, str) else result

    def _execute(self, folder: Path, log: IO[bytes]) -> str | None:
        """Why the program failed, if it did. Nothing that it started outlives it."""
        try:
            process = subprocess.Popen(
                self._spec.command,
                cwd=folder,
                env={**self._environment, "PWD": str(folder)},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        except OSError as error:
            return f"{self._spec.command[0]} could not be started: {error.strerror}"
        # Popen.wait with a time-out polls, which would add up to 50 ms to every analysis.
        waiter = threading.Thread(target=process.wait, daemon=True)
        waiter.start()
        try:
            waiter.join(self._spec.timeout)
            status = process.returncode
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            waiter.join()
        if status is None:
            return f"timed out after {self._spec.timeout:g} s"
        if status < 0:
            return f"killed by signal {-status} ({signal.strsignal(-status)})"
        return f"exit status {status}" if status else None

    def _read(self, path: Path) -> Result:
        try:
            return pick(json.loads(path.read_bytes()), self._outputs)
        except OSError:
            return f"it wrote no {OUTPUT}"
        except (ValueError, RecursionError) as error:
            return f"{OUTPUT} is not JSON: {error}"


def _environment() -> dict[str, str]:
    """Ours without the launcher's part, and with `python` meaning dlba's own interpreter."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if name.startswith(_USERS_PREFIXES) or not name.startswith(_LAUNCHER_PREFIXES)
    }
    return {
        **kept,
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]),
    }


def _check_files(files: Sequence[Path]) -> None:
    taken = {INPUT, OUTPUT, "", ".."}
    for path in files:
        if not path.exists():
            raise InputError(f"problem.files: there is no file or folder {path}.")
        if path.name in taken:
            raise InputError(
                f"problem.files: {path} is copied under its last name, which must differ from "
                f"those of the other files, and from {INPUT} and {OUTPUT}."
            )
        taken.add(path.name)


def _check_command(spec: ProgramSpec, search: str) -> None:
    program = spec.command[0]
    places = [program]
    if os.sep in program and not Path(program).is_absolute():
        first = Path(program).parts[:1]
        places = [str((p.parent / program).absolute()) for p in spec.files if (p.name,) == first]
    if not any(shutil.which(place, path=search) for place in places):
        raise InputError(
            f"problem.command: {program!r} is not an executable on the PATH. Give the program "
            "and each argument as separate list items. A program of your own needs an absolute "
            "path, or an entry in problem.files and a name such as ./solver."
        )


def _digest(files: Sequence[Path]) -> str:
    digest = hashlib.sha256()
    for top in files:
        for path in sorted(top.rglob("*")) if top.is_dir() else [top]:
            if path.is_file() and "__pycache__" not in path.parts:
                digest.update(bytes(path.relative_to(top.parent)))
                with path.open("rb") as file:
                    digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def _last_words(log: IO[bytes]) -> str:
    log.seek(max(0, log.seek(0, os.SEEK_END) - 400))
    lines = [line.strip() for line in log.read().decode(errors="replace").splitlines()]
    last = " | ".join([line for line in lines if line][-3:])
    return f"; it last printed {last!r}" if last else ""
