"""The chart of the Pareto front."""

import numpy as np

from dlba.arrays import Floats
from dlba.report.charts import BLUE, FAINT, INK, ORANGE, Json, axis, chart, literal, series
from dlba.report.wording import headings, quantity
from dlba.results.reader import Results
from dlba.results.summary import named_picks
from dlba.results.tables import Status

_MOST_OTHERS = 1200
_BAND = "rgba(224, 123, 26, 0.16)"


def front_chart(results: Results) -> Json | None:
    """The first two objectives. The page finds the traces `front` and `chosen` by their uid."""
    if len(results.designs) == 0 or results.objectives.shape[1] < 2:
        return None
    path = _validation_path(results)
    traces = [_others(results), *(_validation(results, path) if path else ()), *_designs(results)]
    across, up = headings(results, "front/objectives")[:2]
    note = "Click a design to see it."
    if path:
        samples = results.attributes(path)["samples"]
        note += (
            f" The search compared designs on {results.study['uncertainty']['samples']:,} samples;"
            f" the band estimates them again on {samples:,} fresh ones."
        )
    return chart(traces, {"xaxis": axis(across), "yaxis": axis(up)}, note, _labels(results))


def _validation_path(results: Results) -> str | None:
    """The dataset that estimates the second objective afresh, if there is one."""
    problem = results.study["problem"]
    statistic = "std"
    if problem["type"] != "truss":
        goals = problem["objectives"]
        validated = next((goal for goal in goals if goal["statistic"] != "nominal"), goals[0])
        if goals[1]["output"] != validated["output"] or goals[1]["maximise"]:
            return None
        statistic = goals[1]["statistic"]
    return f"validation/{statistic}" if f"validation/{statistic}" in results else None


def _designs(results: Results) -> list[Json]:
    x, y = results.objectives.T[:2]
    units = results.units("front/objectives")
    picked = list(results.picks.values())
    hints = [
        "<br>".join([f"design {index}", *map(literal, map(quantity, row, units))])
        for index, row in enumerate(results.objectives)
    ]
    marks = {"mode": "markers", "hoverinfo": "skip", "showlegend": False}
    front = {
        "uid": "front",
        "name": "front",
        "x": series(x),
        "y": series(y),
        "customdata": list(range(len(x))),
        "mode": "markers",
        "marker": {"color": BLUE, "size": 7, "line": {"color": "white", "width": 0.5}},
        "hoverinfo": "text",
        "hovertext": hints,
        "legendrank": 1,
    }
    diamond = {"color": INK, "symbol": "diamond", "size": 10}
    ring = {"color": INK, "symbol": "circle-open", "size": 19, "line": {"width": 2}}
    return [
        front,
        {**marks, "x": series(x[picked]), "y": series(y[picked]), "marker": diamond},
        {**marks, "uid": "chosen", "x": series(x[:1]), "y": series(y[:1]), "marker": ring},
    ]


def _validation(results: Results, path: str) -> list[Json]:
    known = np.isfinite(results[path]).all(axis=1)
    x = series(results.objectives[known, 0])
    estimate, lower, upper = (series(column) for column in results[path][known].T)
    level = f"{results.attributes(path)['confidence'] * 100:g} %"
    line = {"x": x, "mode": "lines", "hoverinfo": "skip", "legendgroup": "fresh"}
    edge = {**line, "line": {"width": 0}, "showlegend": False}
    name = f"fresh estimate, {level} interval"
    return [
        {**edge, "y": lower},
        {**edge, "y": upper, "fill": "tonexty", "fillcolor": _BAND},
        {
            **line,
            "y": estimate,
            "line": {"color": ORANGE, "width": 1.5},
            "name": name,
            "legendrank": 2,
        },
    ]


def _others(results: Results) -> Json:
    """An even selection of the feasible designs that lie within the front's own range."""
    front = results.objectives[:, :2]
    points: Floats = results["evaluations/objectives"][:, :2]
    near = (points <= front.max(axis=0) + 0.02 * np.ptp(front, axis=0)).all(axis=1)
    points = points[near & (results["evaluations/status"] == Status.FEASIBLE)]
    x, y = points[:: len(points) // _MOST_OTHERS + 1].T
    return {
        "name": "other feasible designs",
        "x": series(x),
        "y": series(y),
        "mode": "markers",
        "marker": {"color": FAINT, "size": 3.5},
        "hoverinfo": "skip",
    }


def _labels(results: Results) -> tuple[Json, ...]:
    """One for each picked design, which may be picked for several reasons."""
    names: dict[int, list[str]] = {}
    for name, design in named_picks(results).items():
        names.setdefault(design, []).append(literal(name))
    last = len(results.designs) - 1
    return tuple(
        {
            "x": results.objectives[design, 0],
            "y": results.objectives[design, 1],
            "text": f"<b>{', '.join(reasons)}</b>",
            "xanchor": "right" if 0 < design == last else "left",
            "ax": -12 if 0 < design == last else 30,
            "ay": -42 if design else -10,
            "standoff": 11,
            "arrowhead": 0,
            "arrowwidth": 1,
            "arrowcolor": INK,
            "bgcolor": "rgba(255, 255, 255, 0.85)",
        }
        for design, reasons in names.items()
    )
