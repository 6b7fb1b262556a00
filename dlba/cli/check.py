"""`dlba check`: every limit of a study on one design, with the verdict in the exit status."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from dlba.cli.common import Reply, add_study_arguments
from dlba.cli.output import replacing
from dlba.errors import InputError
from dlba.report.tables import member_rows, write_csv
from dlba.report.verdict import ROUND_OFF, Verdict, given_verdict
from dlba.results.decision import probability, reliability_index
from dlba.results.wording import counted, percent, quantity
from dlba.runtime.launcher import launcher_rank
from dlba.study.reader import naming_lines, read_study
from dlba.terminal import say, table

FAILS = 3
_MOST_ROWS = 15
_ENDINGS = (".html", ".htm", ".csv")


def configure(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser)
    parser.add_argument(
        "--design",
        metavar="LIST-or-CSV",
        help="a section for each group or one for all, as in 76.1x3.2,IPE300; or a table as "
        "dlba export --design writes it, with or without --members (default: the model's own)",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="OUT",
        help="also write the calculation report (.html) or the figures of every member (.csv)",
    )


def execute(arguments: argparse.Namespace) -> Reply:
    if launcher_rank():
        return Reply({}, "")
    output = arguments.output
    ending = output.suffix.lower() if output else ""
    if output and ending not in _ENDINGS:
        raise InputError(f"-o {output}: the name must end in .html or .csv.")
    study = read_study(arguments.study, arguments.set)
    with naming_lines(arguments.study, arguments.set):
        verdict = given_verdict(study, arguments.design, with_risk=ending.startswith(".htm"))
    for warning in verdict.warnings:
        say(f"dlba: warning: {warning}")
    lines = _text(verdict)
    if output:
        _write(verdict, output)
        lines.append(f"Wrote {output}.")
    data = _data(verdict) if arguments.json else {}
    return Reply({**data, "file": output}, "\n".join(lines), 0 if verdict.passes else FAILS)


def _write(verdict: Verdict, output: Path) -> None:
    if any(Path(path).resolve() == output.resolve() for path in verdict.files):
        raise InputError(f"{output} is an input of this check. Give another name with -o.")
    with replacing(output) as spare:
        if output.suffix.lower() == ".csv":
            write_csv(spare, member_rows(verdict))
        else:
            from dlba.report.calculation.page import calculation_page  # Matplotlib is slow to load

            spare.write_bytes(calculation_page(verdict).encode(errors="replace"))


def _data(verdict: Verdict) -> dict[str, Any]:
    found, structure, nominal = verdict.calculation, verdict.model.structure, verdict.nominal
    columns = {
        "group": np.array(structure.group_names)[structure.groups],
        "section": verdict.sections,
        "utilisation": found.utilisation,
        "check": found.checks,
        "combination": found.combinations,
    }
    limits = [{"name": n, "ratio": r} for n, r in zip(verdict.names, verdict.ratios, strict=True)]
    if nominal:
        columns["nominal_utilisation"] = nominal.utilisation
        for limit, ratio in zip(limits, nominal.peaks, strict=False):
            limit["nominal_ratio"] = ratio
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    members = (dict(zip(columns, row, strict=True)) for row in rows)
    return {
        "feasible": verdict.feasible,
        "weight": verdict.weight,
        "at": "mean" if nominal else "nominal",
        "members": dict(zip(structure.bar_ids.tolist(), members, strict=True)),
        "limits": limits,
        "failure_probability": None if verdict.risk is None else verdict.risk.values[0, 0],
        "critical_factor": verdict.critical[0],
        "warnings": verdict.warnings,
    }


def _text(verdict: Verdict) -> list[str]:
    model, ratios = verdict.model, verdict.ratios
    size = counted(len(model.structure.bars), "member")
    at = "on the mean over the samples" if model.on_the_mean else "at nominal values"
    lines = [
        f"{verdict.study.name}: {size}, {quantity(verdict.weight, model.units.weight)}, "
        f"{counted(len(ratios), 'limit')} {at}.",
        "",
        table(_limit_rows(verdict)),
    ]
    if len(ratios) > _MOST_ROWS:
        lines.append(f"These are the {_MOST_ROWS} largest. -o members.csv gives every member.")
    if np.isfinite(verdict.critical[0]):
        lines.append("The least critical load factor is {:.4g}, in {}.".format(*verdict.critical))
    if verdict.risk is not None:
        estimates = verdict.risk.values[0]
        lines.append(
            f"The probability of breaking a limit is {probability(estimates)}, and the reliability "
            f"index {reliability_index(estimates)}."
        )
    return [*lines, "", verdict.sentence]


def _limit_rows(verdict: Verdict) -> list[list[str]]:
    nominal, ratios = verdict.nominal, verdict.ratios
    rows = [
        [
            "limit",
            "utilisation",
            *["nominal"] * bool(nominal),
            "where",
            "section",
            "combination",
            "",
        ]
    ]
    for limit in verdict.ranking[:_MOST_ROWS]:
        cells = [verdict.labels[limit], percent(ratios[limit])]
        if nominal:
            cells.append(percent(nominal.peaks[limit]) if limit < len(nominal.peaks) else "")
        rows.append([*cells, *verdict.place(limit), "FAILS" * bool(ratios[limit] > 1 + ROUND_OFF)])
    return rows
