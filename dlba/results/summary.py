"""What `dlba run`, `status` and `merge` say about a results file."""

from typing import Any

import numpy as np

from dlba.arrays import Floats
from dlba.errors import DlbaError
from dlba.results import decision, stability
from dlba.results.reader import Results
from dlba.results.tables import Status
from dlba.results.wording import counted, percent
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
    } | (_structure_facts(results) if decision.is_structure(results) else {})


def _structure_facts(results: Results) -> dict[str, Any]:
    utilisations, limits = decision.utilisations(results)
    is_validated = decision.PROBABILITY in results
    return {
        "utilisation": utilisations,
        "governing": limits,
        "nominal_utilisation": decision.nominal_utilisations(results),
        "failure_probability": results[decision.PROBABILITY][:, 0] if is_validated else None,
        "more_steel": decision.more_steel(results),
        "critical_factor": stability.critical_factors(results),
        "warnings": warnings(results),
    }


def warnings(results: Results, designs: list[int] | None = None) -> list[str]:
    """What may make these designs, or else the front's, unsafe though they keep the limits."""
    return stability.front_warnings(results, designs) + decision.nominal_warning(results, designs)


def summary(results: Results) -> str:
    """The summary for people."""
    findings = results["findings"].tolist()
    return "\n".join([_headline(results), *_front(results), *remarks(results), *findings])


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
    sentences += [f"WARNING: {warning}" for warning in warnings(results)]
    return sentences + stability.unexamined(results)


def named_picks(results: Results) -> dict[str, int]:
    """`results.picks`, in words that suit a user's own simulation if it is one."""
    if decision.is_structure(results):
        return results.picks
    first, *others = results.columns("front/objectives")
    names = [f"best {first}", "compromise", f"best {others[0]}"] if others else ["best"]
    return dict(zip(names, results.picks.values(), strict=False))


def is_guided(results: Results) -> bool:
    """Whether the search went in rounds, and kept only the few designs that it was sure of."""
    return bool(results.study["optimizer"]["name"] == "sao")


def _headline(results: Results) -> str:
    attributes = results.attributes()
    state = results.status
    if state != "complete":
        state += f" at {attributes['progress']:.0%}"
    work = counted(len(results["evaluations/status"]), "evaluation")
    if "merged/file" in results:
        work = f"merged from {counted(len(set(results['merged/file'])), 'file')}"
    elif is_guided(results):
        work = counted(results.generation, "round")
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
    lines = [f"{size}.", "", table(_picked(results)), ""]
    if rows := decision.more_steel_rows(results):
        lines += ["What more steel buys:", "", table([["", *rows[0][1:]], *rows[1:]]), ""]
    return lines


def _picked(results: Results) -> list[list[str]]:
    """One column per pick."""
    rows = list(results.picks.values())
    cells = [["", *named_picks(results)], ["design number", *map(str, rows)]]
    cells += _named_rows(results, "front/objectives", rows)
    if decision.is_structure(results):
        cells += _limit_rows(results, rows)
    elif results.constraints.shape[1]:
        largest = results.constraints[rows].max(axis=1)
        cells.append(["largest constraint", *(f"{value:.3g}" for value in largest)])
    variables = _named_rows(results, _most_readable(results), rows)
    if (hidden := len(variables) - _MOST_VARIABLES) > 1:
        variables[_MOST_VARIABLES:] = [[f"and {hidden} more", *["..."] * len(rows)]]
    return cells + variables


def _limit_rows(results: Results, rows: list[int]) -> list[list[str]]:
    ratios, limits = decision.utilisations(results)
    cells = [
        ["utilisation", *(percent(ratios[row]) for row in rows)],
        ["governing limit", *(limits[row] for row in rows)],
    ]
    if (nominal := decision.nominal_utilisations(results)) is not None:
        cells.append(["at nominal values", *(percent(nominal[row]) for row in rows)])
    return cells + stability.stability_rows(results, rows) + decision.risk_rows(results, rows)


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
    cure = "Relax the limits, allow larger sections or wider bounds, or search for longer."
    if decision.is_structure(results):
        longer = "" if is_guided(results) else ", or search for longer"
        cure = f"Allow larger sections, or check the loads and the limits{longer}."
    return ["No feasible design was found, so the front is empty.", *_nearest_miss(results), cure]


def _nearest_miss(results: Results) -> list[str]:
    (rows,) = np.nonzero(results["evaluations/status"] == Status.INFEASIBLE)
    if len(rows) == 0:
        return []
    constraints = results["evaluations/constraints"]
    row = rows[np.maximum(constraints[rows], 0).sum(axis=1).argmin()]
    nearest, broken = constraints[row], int((constraints[row] > 0).sum())
    if not decision.is_structure(results):
        name = results.columns("evaluations/constraints")[nearest.argmax()]
        return [
            f"The nearest breaks {counted(broken, 'constraint')}, most of all {name!r}, at "
            f"{nearest.max():+.3g}."
        ]
    ratios = decision.as_ratios(nearest, results.units("evaluations/constraints"))
    # An infeasible design gets only a rough bound on its failure probability.
    is_mechanical = decision.is_mechanical(results.columns("evaluations/constraints"))
    limit = int(np.argmax(ratios * is_mechanical if nearest[is_mechanical].max() > 0 else ratios))
    if sentence := _shortfall(results, results["evaluations/design"][row], limit):
        return [sentence + f" The nearest design breaks {broken} limits in all." * (broken > 1)]
    return [
        f"The nearest design breaks {counted(broken, 'limit')}: it reaches "
        f"{percent(ratios[limit], 0)} of {decision.front_labels(results)[limit]!r}."
    ]


def _shortfall(results: Results, design: Floats, limit: int) -> str | None:
    """It takes two analyses, which only the last word on a run is worth."""
    if results.status != "complete":
        return None
    from dlba.results.rebuilt import rebuilt_model
    from dlba.results.shortfall import shortfall

    try:
        return shortfall(rebuilt_model(results), design, limit)
    except DlbaError:
        return None
