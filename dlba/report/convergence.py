"""The chart of how the search improved, rebuilt from the evaluations in the order told."""

import moocore
import numpy as np

from dlba.arrays import Bools, Floats, Ints
from dlba.report.charts import BLUE, ORANGE, Json, axis, chart, literal, series
from dlba.report.wording import headings
from dlba.results.reader import Results
from dlba.results.tables import Status

_POINTS = 120
_REFERENCE = 1.1
"""The hypervolume's reference point, where the final front spans 0 to 1 in each objective."""


def convergence_chart(results: Results) -> Json | None:
    objectives, status = results["evaluations/objectives"], results["evaluations/status"]
    if (status == Status.FAILED).all() or "merged/file" in results:
        return None
    feasible = status == Status.FEASIBLE
    counts = _counts(len(status))
    axes = {"xaxis": axis("designs evaluated")}
    if not feasible.any():
        violation = np.maximum(results["evaluations/constraints"], 0).sum(axis=1)
        traces = [_line("least violation", counts, _least_so_far(violation, counts), BLUE)]
        note = "No design was feasible. The violation is the sum of the constraints above zero."
        return chart(traces, {**axes, "yaxis": axis("least violation")}, note)
    name = f"least {headings(results, 'evaluations/objectives')[0]}"
    best = _least_so_far(np.where(feasible, objectives[:, 0], np.nan), counts)
    note = f"{feasible.sum():,} of {len(status):,} designs were feasible."
    if objectives.shape[1] == 1:
        return chart([_line(name, counts, best, BLUE)], {**axes, "yaxis": axis(name)}, note)
    volumes = hypervolumes(objectives, feasible, counts)
    traces = [
        _line("hypervolume", counts, 100 * volumes / volumes[-1], BLUE),
        {**_line(name, counts, best, ORANGE), "yaxis": "y2"},
    ]
    axes["yaxis"] = axis("hypervolume [% of the last]")
    axes["yaxis2"] = {**axis(name), "overlaying": "y", "side": "right", "showgrid": False}
    return chart(
        traces, axes, f"{note} Curves that still move at the end call for a longer search."
    )


def hypervolumes(objectives: Floats, feasible: Bools, counts: Ints) -> Floats:
    """What the feasible designs among the first `counts` dominate, in the first two objectives."""
    points = objectives[feasible, :2]
    final = points[moocore.is_nondominated(points)]
    span = np.ptp(final, axis=0)
    span = np.where(span > 0, span, np.maximum(np.ptp(points, axis=0), np.finfo(float).tiny))
    batches = np.split((points - final.min(axis=0)) / span, feasible.cumsum()[counts - 1])[:-1]
    front, volumes = np.empty((0, 2)), []
    for batch in batches:
        front = np.vstack([front, batch[(batch < _REFERENCE).all(axis=1)]])
        front = front[moocore.is_nondominated(front)] if len(front) else front
        volumes.append(moocore.hypervolume(front, ref=[_REFERENCE] * 2) if len(front) else 0.0)
    return np.array(volumes)


def _counts(total: int) -> Ints:
    return np.asarray(np.unique(np.ceil(np.linspace(0, total, _POINTS + 1)[1:])), dtype=np.int64)


def _least_so_far(values: Floats, counts: Ints) -> Floats:
    return np.asarray(np.fmin.accumulate(values)[counts - 1])


def _line(name: str, counts: Ints, values: Floats, colour: str) -> Json:
    return {
        "name": literal(name),
        "x": counts.tolist(),
        "y": series(values),
        "mode": "lines",
        "line": {"color": colour, "width": 2},
        "hoverinfo": "x+y",
    }
