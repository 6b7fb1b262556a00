"""Where a report or an export is written."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py

from dlba.errors import InputError
from dlba.results.reader import Results


@contextmanager
def replacing(path: Path, results: Results) -> Iterator[Path]:
    """A spare path to write to, which takes the place of `path` only once it is whole."""
    target = path.resolve()
    _refuse_loss(path, target, results)
    spare = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        yield spare
        spare.replace(target)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Give another with -o."
        ) from None
    finally:
        if spare.exists():
            spare.unlink()


def _refuse_loss(path: Path, target: Path, results: Results) -> None:
    if not target.exists():
        return
    if not target.is_file():
        raise InputError(f"{path} is not a regular file. Give a file's name with -o.")
    if h5py.is_hdf5(target):
        raise InputError(f"{path} is an HDF5 file, and would be lost. Give another name with -o.")
    for source in _inputs(results.study["problem"]):
        if source.resolve() in (target, target.parent):
            raise InputError(f"{path} is an input of the study. Give another name with -o.")


def _inputs(keys: object) -> Iterator[Path]:
    """The model and the catalogues."""
    for key, value in keys.items() if isinstance(keys, dict) else ():
        if key in ("file", "catalogue") and isinstance(value, str):
            yield Path(value)
        yield from _inputs(value)
