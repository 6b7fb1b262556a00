"""Reading the checks off a block of solutions, on all their rows or on a watched few."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from dlba.arrays import Floats, Ints, Sparse
from dlba.problems.sizing.limits import Check
from dlba.problems.sizing.structure import Realisation, Structure


@dataclass(frozen=True)
class Gauges:
    """The `rows` of each check, stacked.

    matrix: (rows, unknowns), their readings per unit of a solution.
    offsets: (rows, load cases), their readings from the supports' own displacements.
    """

    rows: tuple[Ints, ...]
    matrix: Floats | Sparse
    offsets: Sparse

    @classmethod
    def of(cls, structure: Structure) -> "Gauges":
        stacked = sparse.vstack([check.gauge for check in structure.checks], format="csr")
        return cls(
            tuple(np.arange(check.gauge.shape[0]) for check in structure.checks),
            sparse.csr_array(stacked @ structure.motion.expansion),
            sparse.csr_array(stacked @ structure.loading.settled),
        )

    def projected(self, watched: Ints, vectors: Floats) -> "Gauges":
        """Only the `watched` rows of the stack, ascending, for solutions in a reduced basis."""
        starts = np.cumsum([len(rows) for rows in self.rows[:-1]])
        rows = np.split(np.concatenate(self.rows)[watched], np.searchsorted(watched, starts))
        matrix: Sparse = self.matrix[watched]
        touched = np.unique(matrix.indices)  # spares a copy of the whole basis
        return Gauges(tuple(rows), matrix[:, touched] @ vectors[touched], self.offsets[watched])

    def peaks(self, structure: Structure, solutions: Floats, state: Realisation) -> Floats:
        """(samples, limits + 1): each limit's governing ratio, then the response."""
        peaks = np.column_stack(
            [
                check.rule.peak(readings, rows, state.properties)
                for check, rows, readings in self._readings(structure, solutions, state)
            ]
        )
        limits, responses = np.hsplit(peaks, [structure.limit_count])
        return np.column_stack([limits, (responses if responses.size else limits).max(axis=1)])

    def ratios(self, structure: Structure, solutions: Floats, state: Realisation) -> list[Floats]:
        """For each check, (rows, samples): each row's ratio in its governing combination."""
        return [
            check.rule.ratios(readings, rows, state.properties).max(axis=2)
            for check, rows, readings in self._readings(structure, solutions, state)
        ]

    def utilisation(self, structure: Structure, solutions: Floats, state: Realisation) -> Floats:
        """(samples, bars): each bar's largest stress or buckling ratio."""
        result = np.zeros((len(structure.truss.bars), len(state.cases)))
        ratios = self.ratios(structure, solutions, state)[: structure.limit_count]
        for check, values in zip(structure.checks, ratios, strict=False):
            if check.bars is not None:
                result[check.bars] = np.maximum(result[check.bars], values)
        return result.T

    def _readings(
        self, structure: Structure, solutions: Floats, state: Realisation
    ) -> Iterator[tuple[Check, Ints, Floats]]:
        samples, combinations, cases = state.cases.shape
        readings = self.matrix @ solutions
        if self.offsets.nnz:
            readings += self.offsets @ state.cases.reshape(-1, cases).T
        readings = readings.reshape(-1, samples, combinations)
        start = 0
        for check, rows in zip(structure.checks, self.rows, strict=True):
            own = readings[start : start + len(rows)]
            start += len(rows)
            everywhere = len(check.combinations) == combinations
            yield check, rows, own if everywhere else own[:, :, check.combinations]
