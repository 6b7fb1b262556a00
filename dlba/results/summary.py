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
    return "\n".join([_headline(results), *_front(results), *remarks(results)])


def remarks(results: Results) -> list[str]:
    """What a reader of the front must know besides its numbers."""
    sentences = _failures(results)
    if len(results.designs) == 0:
        sentences += _no_front(results)
    if not results.verified:
        sentences.append(
            "NOT VERIFIED: these values come from the reduced model. "
            "The full model checks the front at the end of the run."
        )
    return sentences + [str(finding) for finding in results["findings"]]


def named_picks(results: Results) -> dict[str, int]:
    """`results.picks`, in words that suit a user's own simulation if it is one."""
    if results.study["problem"]["type"] == "truss":
        return results.picks
    first, *others = results.columns("front/objectives")
    names = [f"best {first}", "compromise", f"best {others[0]}"] if others else ["best"]
    return dict(zip(names, results.picks.values(), strict=False))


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
    failed = counted(len(reasons), "evaluation")
    return [f"{failed} failed (see /failures in the file), the last with: {reasons[-1]}"]


def _front(results: Results) -> list[str]:
    if len(results.designs) == 0:
        return []
    what = "The front" if results.status == "complete" else "The front so far"
    size = f"{what} has {counted(len(results.designs), 'design')}"
    if results.verified and len(results["checks/evaluation"]):
        size += ", verified by the full model"
    return [f"{size}.", "", table(_picked(results)), ""]


def _picked(results: Results) -> list[list[str]]:
    """One column per pick."""
    rows = list(results.picks.values())
    cells = [["", *named_picks(results)], ["design number", *map(str, rows)]]
    cells += _named_rows(results, "front/objectives", rows)
    if results.constraints.shape[1]:
        largest = results.constraints[rows].max(axis=1)
        cells.append(["largest constraint", *(f"{value:.3g}" for value in largest)])
    variables = _named_rows(results, _most_readable(results), rows)
    if (hidden := len(variables) - _MOST_VARIABLES) > 1:
        variables[_MOST_VARIABLES:] = [[f"and {hidden} more", *["..."] * len(rows)]]
    return cells + variables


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
