"""Errors on their way from rank to rank, and the end of a job that cannot be wound up."""

import pickle
import traceback
from typing import NoReturn

from mpi4py import MPI

from dlba.errors import DlbaError, InputError, Stopped
from dlba.terminal import say


def portable(error: BaseException, rank: int) -> DlbaError:
    """An error that other ranks can raise. One that was not foreseen keeps its traceback."""
    if not isinstance(error, DlbaError):
        trace = "".join(traceback.format_exception(error)).rstrip()
        return DlbaError(f"rank {rank} failed:\n{trace}")
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return DlbaError(str(error))
    return error


def abort(error: DlbaError) -> NoReturn:
    """Say why, and end every rank at once."""
    stopped = isinstance(error, Stopped)
    say(f"dlba: {error}" if stopped else f"dlba: error: {error}")
    MPI.COMM_WORLD.Abort(75 if stopped else 2 if isinstance(error, InputError) else 1)
