"""A piece of work on its way through the ranks."""

import numpy as np

from dlba.problems.protocol import Done, Work


class Batch:
    """Hands out the rows of `work` in order, and puts their results together again."""

    def __init__(self, work: Work) -> None:
        if not len(work.items):
            raise ValueError(f"work of kind {work.kind.name} has no items")
        self.work = work
        self.unsent = len(work.items)
        self._runs = [slice(0, self.unsent)]
        self._missing = len(work.items)
        self._parts: dict[int, Done] = {}

    def take(self, count: int) -> slice:
        """The next rows to perform: `count` of them, or all that are left of one run of rows."""
        rows = self._runs.pop()
        taken = slice(rows.start, min(rows.start + count, rows.stop))
        if taken.stop < rows.stop:
            self._runs.append(slice(taken.stop, rows.stop))
        self.unsent -= taken.stop - taken.start
        return taken

    def give_back(self, rows: slice) -> None:
        """Have these rows taken again."""
        self._runs.append(rows)
        self.unsent += rows.stop - rows.start

    def put(self, rows: slice, done: Done) -> bool:
        """Keep the results of these rows. Returns whether the batch is now complete."""
        count = rows.stop - rows.start
        if len(done.values) != count:
            name = self.work.kind.name
            raise ValueError(f"{count} items of kind {name} gave {len(done.values)} rows")
        self._parts[rows.start] = done
        self._missing -= count
        return self.complete

    @property
    def complete(self) -> bool:
        return not self._missing

    def done(self) -> Done:
        parts = sorted(self._parts.items())
        if len(parts) == 1:
            return parts[0][1]
        failures = {first + row: why for first, part in parts for row, why in part.failures.items()}
        return Done(np.concatenate([part.values for _, part in parts]), failures)
