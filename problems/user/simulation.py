"""What a function and a program have in common: named values in, named numbers out."""

import sys
from collections.abc import Mapping, Sequence
from typing import Protocol, TypeAlias

import numpy as np

from dlba.solvers.protocol import Communicator

Design: TypeAlias = dict[str, float | int | str]
Sample: TypeAlias = dict[str, float]
Result: TypeAlias = list[float] | str
"""The outputs that the study uses, in order, or the reason why there are none."""


class Simulation(Protocol):
    @property
    def digest(self) -> str:
        """A hash of the code, so that a results file is not continued with other code."""

    def run(self, cases: Sequence[tuple[Design, Sample]], group: Communicator) -> list[Result]:
        """Analyse each case. Collective; a case fails on all ranks of the group or on none."""


def pick(returned: object, outputs: Sequence[str]) -> Result:
    """The named outputs among what a simulation returned, if they are all finite numbers."""
    if not isinstance(returned, Mapping):
        return f"it gave {type(returned).__name__}, not a mapping from output names to numbers"
    values = []
    for name in outputs:
        if name not in returned:
            return f"it gave no output {name!r}, only {list(returned)!r:.200}"
        value = returned[name]
        if isinstance(value, np.ndarray | np.generic) and value.size == 1:
            value = value.item()
        if not isinstance(value, int | float):
            return f"output {name!r} is {value!r:.60}, not a number"
        if not abs(value) <= sys.float_info.max:
            return f"output {name!r} is {value!s:.60}"
        values.append(float(value))
    return values
