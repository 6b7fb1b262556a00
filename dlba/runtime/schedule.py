"""The record of which ranks did what, and when."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from dlba.arrays import Floats, Ints, Texts

Row: TypeAlias = tuple[str, int, int, int, int, float, float]


@dataclass(frozen=True)
class Schedule:
    """One row per finished task; each array is (tasks,).

    `ranks` is the size of the task's group and `first` its lowest rank. Tasks of one `phase` ran
    on one split of the ranks. Times are seconds since the master began, and leave out set-up.
    """

    kind: Texts
    items: Ints
    ranks: Ints
    first: Ints
    phase: Ints
    start: Floats
    end: Floats

    def __len__(self) -> int:
        return len(self.kind)

    def __add__(self, later: "Schedule") -> "Schedule":
        return Schedule(
            *map(np.concatenate, zip(vars(self).values(), vars(later).values(), strict=True))
        )

    @staticmethod
    def of(rows: Sequence[Row]) -> "Schedule":
        kind, items, ranks, first, phase, start, end = zip(*rows, strict=True) if rows else [()] * 7
        return Schedule(
            np.array(kind, dtype=np.str_),
            np.array(items, dtype=np.int64),
            np.array(ranks, dtype=np.int64),
            np.array(first, dtype=np.int64),
            np.array(phase, dtype=np.int64),
            np.array(start, dtype=np.float64),
            np.array(end, dtype=np.float64),
        )
