"""The chart of which ranks worked when, in groups of which size."""

import math
from itertools import cycle

import numpy as np

from dlba.arrays import Floats, Ints
from dlba.report.charts import Json, axis, chart
from dlba.results.reader import Results
from dlba.results.summary import counted

_COLUMNS, _MOST_ROWS = 500, 100
_COLOURS = (
    "31, 95, 168",
    "224, 123, 26",
    "46, 150, 96",
    "140, 86, 170",
    "198, 47, 47",
    "20, 160, 175",
)


def schedule_chart(results: Results) -> Json | None:
    """A grid of ranks by time for each group size, so that any number of tasks takes equal room."""
    if "schedule/start" not in results or len(results["schedule/start"]) == 0:
        return None
    ranks = int(results["launches/ranks"].max())
    across = {**axis("time since the first task [s]"), "showgrid": False}
    down = {**axis("rank"), "range": [ranks - 0.5, -0.5], "showgrid": False}
    if ranks <= 8:
        down |= {"tickmode": "linear", "dtick": 1}
    tasks = counted(len(results["schedule/start"]), "task")
    note = (
        f"Efficiency {100 * efficiency(results):.1f} %: the share of the ranks' time spent in "
        f"{tasks}, from the first to the last. White is idle or overhead."
    )
    return chart(_grids(results, ranks), {"xaxis": across, "yaxis": down}, note)


def efficiency(results: Results) -> float:
    """Rank-seconds in tasks over those at hand, from each launch's first task to its last."""
    start, end = results["schedule/start"], results["schedule/end"]
    launch = np.searchsorted(results["launches/start"], start, side="right").clip(1) - 1
    at_hand = sum(
        results["launches/ranks"][index]
        * (end[launch == index].max() - start[launch == index].min())
        for index in np.unique(launch)
    )
    return float((results["schedule/ranks"] * (end - start)).sum() / at_hand)


def busy_shares(first: Ints, size: int, times: Floats, shape: tuple[int, int]) -> Floats:
    """(ranks, columns): how much of each cell is covered by tasks on `size` ranks from `first`.

    `times` is (tasks, [start, end]), in columns. Each task adds steps at its corners, and
    summing along both axes fills the rectangles.
    """
    steps = np.zeros((shape[0] + 1, shape[1] + 2))
    for edge, sign in zip(times.T, (1, -1), strict=True):
        column, part = np.divmod(edge, 1)
        for rank, step in ((first, sign), (first + size, -sign)):
            np.add.at(steps, (rank, column.astype(int)), step * (1 - part))
            np.add.at(steps, (rank, column.astype(int) + 1), step * part)
    return np.asarray(steps.cumsum(axis=0).cumsum(axis=1)[: shape[0], : shape[1]])


def _grids(results: Results, ranks: int) -> list[Json]:
    first, sizes = results["schedule/first"].astype(np.int64), results["schedule/ranks"]
    times = np.column_stack([results["schedule/start"], results["schedule/end"]])
    seconds, height = float(np.ptp(times)), math.ceil(ranks / _MOST_ROWS)
    times = (times - times.min()) * (_COLUMNS / seconds)
    tops = np.arange(0, ranks, height)
    grids = []
    for size, colour in zip(np.unique(sizes).tolist(), cycle(_COLOURS)):
        busy = busy_shares(first[sizes == size], size, times[sizes == size], (ranks, _COLUMNS))
        rows = np.add.reduceat(busy, tops) / np.diff(tops, append=ranks)[:, None]
        grids.append(_grid(rows, size, colour, seconds, height))
    return grids


def _grid(busy: Floats, size: int, colour: str, seconds: float, height: int) -> Json:
    return {
        "type": "heatmap",
        "name": "single ranks" if size == 1 else f"groups of {size}",
        "z": np.rint(100 * busy).astype(int).tolist(),
        "x0": seconds / _COLUMNS / 2,
        "dx": seconds / _COLUMNS,
        "y0": (height - 1) / 2,
        "dy": height,
        "ygap": 2 if len(busy) <= 16 else 0,
        "zmin": 0,
        "zmax": 100,
        "colorscale": [[0, f"rgba({colour}, 0)"], [1, f"rgba({colour}, 1)"]],
        "showscale": False,
        "showlegend": True,
        "hoverinfo": "skip",
    }
