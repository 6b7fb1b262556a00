"""The calculation report's verdict, its chapters in order, and what it was made from."""

import hashlib
import json
import os
from collections.abc import Iterator
from datetime import UTC, datetime
from importlib.resources import files

import numpy as np
import yaml

from dlba.driver.provenance import versions
from dlba.problems.sizing.stored import structure_digest
from dlba.report.calculation import basis, members, modes, response
from dlba.report.calculation.drawings import shape_picture, utilisation_picture
from dlba.report.calculation.markup import Html, Printed, joined, note, table, tag, utilisation
from dlba.report.verdict import Verdict
from dlba.results.decision import probability

_HEAD = Html(
    '<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="default-src '
    "'none'; style-src 'unsafe-inline'; img-src data:\">"
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    '<link rel="icon" href="data:,">'
)
_MOST_LIMITS = 8
_LONGEST_STUDY = 150


def calculation_page(verdict: Verdict) -> str:
    printed = Printed(verdict.model.units)
    chapters = {
        "Assumptions": basis.assumptions(verdict),
        "Model and materials": basis.model_and_materials(verdict, printed),
        "Loads and combinations": basis.loads(verdict, printed),
        "Members": members.overview(verdict, printed),
        "Displacements": response.displacements(verdict, printed),
        "Frequencies and stability": modes.frequencies_and_stability(verdict),
        "Reactions": response.supports(verdict, printed),
        "Reliability": response.reliability(verdict),
        "Steel list": members.steel_list(verdict, printed),
        "Calculation of each group's governing member": members.workings(verdict, printed),
        "Inputs and versions": _inputs(verdict),
    }
    written = {title: text for title, parts in chapters.items() if (text := joined(parts))}
    sections = (
        tag("section", tag("h2", f"{number} {title}"), text)
        for number, (title, text) in enumerate(written.items(), 1)
    )
    style = Html(files("dlba.report").joinpath("calculation.css").read_text("utf-8"))
    title = f"{verdict.study.name}, {verdict.title}: calculation report"
    head = tag("head", _HEAD, tag("title", title), tag("style", style))
    body = tag("body", tag("header", *_summary(verdict, printed)), *sections)
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def _summary(verdict: Verdict, printed: Printed) -> Iterator[Html]:
    yield tag("p", "Calculation report", class_="kind")
    yield tag("h1", verdict.study.name, " ", tag("small", verdict.title))
    facts = [printed.quantity(verdict.weight, "weight"), f"{datetime.now(UTC):%Y-%m-%d}"]
    if verdict.risk is not None:
        facts.insert(1, f"probability of breaking a limit {probability(verdict.risk.values[0])}")
    yield tag("p", " \u00b7 ".join([verdict.source, *facts]), class_="note")
    state = "doubtful" if verdict.nominal_warning or verdict.stability_warning else "passes"
    state = state if verdict.passes else "failed"
    yield tag("p", verdict.sentence, class_=f"verdict {state}")
    for warning in verdict.warnings:
        yield tag("p", warning, class_="warning")
    nominal, rows = verdict.nominal, []
    for limit in verdict.ranking[:_MOST_LIMITS]:
        rows.append(
            [verdict.labels[limit], *verdict.place(limit), utilisation(verdict.ratios[limit])]
        )
        if nominal:
            rows[-1].append(utilisation(nominal.peaks[limit]) if limit < len(nominal.peaks) else "")
    ratios = ["mean", "nominal"] if nominal else ["utilisation"]
    yield table(["limit", "where", "section", "combination", *ratios], rows, 4)
    if len(verdict.ratios) > len(rows):
        yield note(f"These are the {len(rows)} largest of {len(verdict.ratios):,} limits.")
    found, at = verdict.calculation, "mean" if nominal else "nominal"
    if found.clauses:
        caption = f"The members' utilisation at {at} values. Triangles are supports."
        yield utilisation_picture(found.structure, found.utilisation, caption)
    else:
        still = np.zeros_like(found.structure.coordinates)
        yield shape_picture(found.structure, still, "The structure. Triangles are supports.")
    signatures = [tag("span", f"{what} by") for what in ("Prepared", "Checked", "Approved")]
    yield tag("div", *signatures, class_="signatures")


def _inputs(verdict: Verdict) -> Iterator[Html]:
    keys = verdict.study.model_dump(
        include={"format_version", "problem", "uncertainty"}, exclude_none=True
    )
    text = json.dumps(keys, default=os.fspath)
    digests = {
        **verdict.files,
        "the structure as it was read": structure_digest(verdict.model),
        "each member's section": _digest(ascii(verdict.sections.tolist())),
        "the study's keys below": _digest(text),
    }
    yield table(["input", "SHA-256"], [[k, tag("code", v)] for k, v in digests.items()], 2)
    for what, packages in (
        ("The search ran", verdict.versions),
        ("This report was made", versions()),
    ):
        if packages:
            yield note(f"{what} with {', '.join(f'{k} {v}' for k, v in packages.items())}.")
    study = yaml.safe_dump(
        json.loads(text), sort_keys=False, allow_unicode=True, default_flow_style=None, width=110
    ).splitlines()
    if len(study) > _LONGEST_STUDY:
        study[_LONGEST_STUDY:] = [f"... and {len(study) - _LONGEST_STUDY:,} more lines"]
    yield tag("pre", "\n".join(study))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
