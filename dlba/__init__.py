"""Robust design optimisation of large trusses on MPI.

results = dlba.run("hangar", output="hangar.h5")
results = dlba.load("hangar.h5")
"""

import importlib
from typing import TYPE_CHECKING, Any

from dlba.errors import DlbaError, InputError, Stopped

if TYPE_CHECKING:
    from dlba.driver.run import run
    from dlba.results.reader import Results, load

__version__ = "0.1.0"
__all__ = ["DlbaError", "InputError", "Results", "Stopped", "__version__", "load", "run"]

# Imported on first use: the command line must set the thread variables before NumPy loads.
_HOMES = {"run": "dlba.driver.run", "load": "dlba.results.reader", "Results": "dlba.results.reader"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dlba' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
