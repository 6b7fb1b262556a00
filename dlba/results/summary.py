"""What `dlba run`, `status` and `merge` say about a results file."""

from typing import Any

import numpy as np

from dlba.results.reader import Results
from dlba.results.tables import Status
from dlba.terminal import duration, table

_MOST_VARIABLES = 20


def facts(results: Results) -> dict[str, Any]:
    """The summary as data."""
    attributes, status = results.attributes(), results["evaluations/status"]
    return {
        "status": results.status,
        "file": str(results.path),
        "name": results.study["name"],
        "generation": results.generation,
        "progress": attributes["progress"],
        "seconds": attributes["seconds"],
        "evaluations": len(status),
        "failed": int((status == Status.FAILED).sum()),
        "designs": len(results.designs),
        "verified": results.verified,
        "objectives": results.columns("front/objectives"),
        "units": results.units("front/objectives"),
        "front": results.objectives,
        "picks": results.picks,
        "findings": results["findings"],
        "notices": results["notices"],
    }


def summary(results: Results) -> str:
    """The summary for people."""
    front = _front(results) if len(results.designs) else _no_front(results)
    lines = [_headline(results), *_failures(results), *front, *results["findings"]]
    return "\n".join(lines)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _headline(results: Results) -> str:
    attributes = results.attributes()
    state = results.status
    if state != "complete":
        state += f" at {attributes['progress']:.0%}"
    work = counted(len(results["evaluations/status"]), "evaluation")
    if "merged/file" in results:
        work = f"merged from {counted(len(set(results['merged/file'])), 'file')}"
    else:
        work = f"{counted(results.generation, 'generation')} and {work}"
    return f"{results.path}: {state}, {work} in {duration(attributes['seconds'])}."


def _failures(results: Results) -> list[str]:
    reasons = results["failures/reason"]
    if len(reasons) == 0:
        return []
    return [f"{len(reasons):,} failed (see /failures in the file), the last with: {reasons[-1]}"]


def _front(results: Results) -> list[str]:
    what = "The front" if results.status == "complete" else "The front so far"
    size = f"{what} has {counted(len(results.designs), 'design')}"
    if not results.verified:
        size += ". NOT VERIFIED: its values come from the reduced model until the run completes"
    elif len(results["checks/evaluation"]):
        size += ", verified by the full model"
    return [f"{size}.", "", table(_picked(results)), ""]


def _picked(results: Results) -> list[list[str]]:
    """One column per pick."""
    rows = list(results.picks.values())
    cells = [["", *_pick_names(results)], ["design number", *map(str, rows)]]
    cells += _named_rows(results, "front/objectives", rows)
    if results.constraints.shape[1]:
        largest = results.constraints[rows].max(axis=1)
        cells.append(["largest constraint", *(f"{value:.3g}" for value in largest)])
    variables = _named_rows(results, _most_readable(results), rows)
    if (hidden := len(variables) - _MOST_VARIABLES) > 1:
        variables[_MOST_VARIABLES:] = [[f"and {hidden} more", *["..."] * len(rows)]]
    return cells + variables


def _pick_names(results: Results) -> list[str]:
    """A user's own simulation need have nothing to do with weight."""
    names = results.columns("front/objectives")
    if results.study["problem"]["type"] == "truss":
        return list(results.picks)
    return ["best"] if len(names) == 1 else [f"best {names[0]}", "compromise", f"best {names[1]}"]


def _most_readable(results: Results) -> str:
    paths = ("front/sections", "front/values", "front/areas", "front/design")
    return next(path for path in paths if path in results and results.columns(path))


def _named_rows(results: Results, path: str, rows: list[int]) -> list[list[str]]:
    columns = zip(results.columns(path), results.units(path), results[path][rows].T, strict=True)
    return [
        [f"{name} [{unit}]" if unit else name, *map(_cell, values)]
        for name, unit, values in columns
    ]


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    return "as it is" if np.isnan(value) else f"{value:.7g}"


def _no_front(results: Results) -> list[str]:
    if results.status != "complete":
        return ["No feasible design so far.", *_nearest_miss(results)]
    return [
        "No feasible design was found, so the front is empty.",
        *_nearest_miss(results),
        "Relax the limits, allow larger sections or wider bounds, or search for longer.",
    ]


def _nearest_miss(results: Results) -> list[str]:
    infeasible = results["evaluations/constraints"][
        results["evaluations/status"] == Status.INFEASIBLE
    ]
    if len(infeasible) == 0:
        return []
    nearest = infeasible[np.maximum(infeasible, 0).sum(axis=1).argmin()]
    name = results.columns("evaluations/constraints")[nearest.argmax()]
    broken = counted(int((nearest > 0).sum()), "constraint")
    return [f"The nearest breaks {broken}, most of all {name!r}, at {nearest.max():+.3g}."]
