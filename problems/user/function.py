"""A simulation that is a Python function, called on every rank of a group."""

import contextlib
import hashlib
import importlib
import inspect
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from dlba.errors import InputError
from dlba.problems.user.simulation import Design, Result, Sample, pick
from dlba.problems.user.spec import PythonSpec
from dlba.solvers.protocol import Communicator

GRACE = 30.0
"""Seconds that a rank whose call failed waits for its group, beyond what a call may take."""


class _TimeIsUp(BaseException):
    """Not an Exception, so that the function's own handlers let it through."""


class Function:
    def __init__(self, spec: PythonSpec, outputs: Sequence[str]) -> None:
        if spec.timeout and threading.current_thread() is not threading.main_thread():
            raise InputError("problem.timeout needs signals: run the study on the main thread.")
        source, _, name = spec.function.rpartition(":")
        module = _import(source)
        self._function = _member(module, name, source)
        self._outputs = outputs
        self._timeout = spec.timeout
        self._longest = 0.0
        file = getattr(module, "__file__", None)
        self.digest = hashlib.sha256(Path(file).read_bytes() if file else b"").hexdigest()

    def run(self, cases: Sequence[tuple[Design, Sample]], group: Communicator) -> list[Result]:
        # Standard output belongs to --json.
        with contextlib.redirect_stdout(sys.stderr):
            if group.size == 1:
                return [self._call(design, sample, group) for design, sample in cases]
            return [self._call_together(design, sample, group) for design, sample in cases]

    def _call(self, design: Design, sample: Sample, group: Communicator) -> Result:
        try:
            with _time_limit(self._timeout):
                returned = self._function(design, sample, group)
        except _TimeIsUp:
            return f"timed out after {self._timeout:g} s"
        except (Exception, SystemExit) as error:
            return _describe(error)
        return pick(returned, self._outputs) if group.rank == 0 else []

    def _call_together(self, design: Design, sample: Sample, group: Any) -> Result:
        """Rank 0's outputs, or the first failure on any rank of an mpi4py communicator."""
        # On a copy, what a failed call left unreceived cannot reach us or the next call.
        private, start = group.Dup(), time.monotonic()
        mine = self._call(design, sample, private)
        self._meet(group, mine, start)
        results: list[Result] = group.allgather(mine)
        private.Free()
        self._longest = max(self._longest, time.monotonic() - start)
        failures = (f"rank {k}: {why}" for k, why in enumerate(results) if isinstance(why, str))
        return next(failures, results[0])

    def _meet(self, group: Any, mine: Result, start: float) -> None:
        """Wait for the others, who never come if they are blocked waiting for a failed rank."""
        barrier = group.Ibarrier()
        if not isinstance(mine, str):
            barrier.Wait()
            return
        deadline = max(time.monotonic(), start + (self._timeout or 10 * self._longest)) + GRACE
        while not barrier.Test():
            if time.monotonic() > deadline:
                raise RuntimeError(
                    f"The function failed on rank {group.rank} of its group ({mine}), and has "
                    "not returned on the others. If they are waiting for that rank, make all "
                    "ranks raise together. If they are only slow, set problem.timeout."
                )
            time.sleep(0.001)


@contextlib.contextmanager
def _time_limit(seconds: float | None) -> Iterator[None]:
    """Interrupt Python code after `seconds`. Compiled code is interrupted when it returns."""
    if seconds is None:
        yield
        return

    def ring(*_: object) -> None:
        raise _TimeIsUp

    handler = signal.signal(signal.SIGALRM, ring)
    earlier = signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *earlier)
        signal.signal(signal.SIGALRM, handler)


def _describe(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    frame = [frame for frame in frames if not frame.filename.startswith("<")][-1]
    named = f"{type(error).__name__}: {error}"
    if frame.filename in (__file__, importlib.__file__):
        return named
    return f"{named} ({Path(frame.filename).name}, line {frame.lineno})"


def _import(source: str) -> ModuleType:
    if source.endswith(".py") and not Path(source).is_file():
        raise InputError(f"problem.function: there is no file {source}.")
    try:
        with contextlib.redirect_stdout(sys.stderr):
            if source.endswith(".py"):
                return _import_file(Path(source).resolve())
            return importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise InputError(f"problem.function: cannot import {source}: {_describe(error)}") from error


def _import_file(path: Path) -> ModuleType:
    """Like a script, the file can import the modules beside it."""
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    module = ModuleType(f"dlba_function_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    # Not through importlib, whose cached bytecode can be older than the text that was hashed.
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module


def _member(module: ModuleType, name: str, source: str) -> Callable[..., object]:
    function: Callable[..., object] | None = getattr(module, name, None)
    if not callable(function):
        raise InputError(f"problem.function: {source} defines no function {name!r}.")
    try:
        inspect.signature(function).bind("design", "sample", "group")
    except TypeError:
        raise InputError(
            f"problem.function: {name} in {source} must take three arguments: "
            f"def {name}(design, sample, group)."
        ) from None
    except ValueError:
        pass  # Compiled functions may have no signature.
    return function
