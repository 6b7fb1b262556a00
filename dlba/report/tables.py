"""The front and a design's schedule of sections, as CSV that a spreadsheet opens safely."""

import csv
import io
import math
import re
from collections.abc import Sequence
from dataclasses import astuple
from typing import TypeAlias

from dlba.report.members import Members
from dlba.report.wording import heading, headings
from dlba.results.reader import Results
from dlba.results.summary import named_picks

Cell: TypeAlias = str | float | int | None
Rows: TypeAlias = list[list[Cell]]

_FORMULA = re.compile(r"""(^|[;\t\n])(?=[\s"]*[-+=@\uff0d\uff0b\uff1d\uff20])""")
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")
_ESTIMATES = ("mean", "std", "failure_probability")


def front_rows(results: Results) -> Rows:
    """A header, then one row for each design."""
    count, picks = len(results.designs), named_picks(results)
    reasons = ["; ".join(n for n, pick in picks.items() if pick == row) for row in range(count)]
    columns: list[tuple[str, Sequence[Cell]]] = [("design", range(count)), ("pick", reasons)]
    blocks = [
        ("front/objectives", ""),
        *((f"validation/{name}", f"{name.replace('_', ' ')} ") for name in _ESTIMATES),
        ("front/values", ""),
        ("front/sections", "section of "),
        ("front/areas", "area of "),
        ("front/constraints", "constraint "),
    ]
    for path, prefix in blocks:
        if path in results:
            names = [prefix + name for name in headings(results, path)]
            columns += zip(names, results[path].T.tolist(), strict=True)
    return [list(row) for row in zip(*([name, *cells] for name, cells in columns), strict=True)]


def design_rows(results: Results, design: int) -> Rows:
    """A header, then one row for each member group, or for each variable of a simulation."""
    members = Members.of(results)
    if members is None:
        path = "front/values"
        rows = zip(
            results.columns(path), results[path][design].tolist(), results.units(path), strict=True
        )
        return [["variable", "value", "unit"], *map(list, rows)]
    length = members.units.length
    header: list[Cell] = ["group", "section", heading("area", f"{length}2"), "bars"]
    header += [
        heading("length", length),
        heading("weight", members.units.weight),
        "utilisation [%]",
    ]
    return [header, *(list(astuple(member)) for member in members.schedule(design))]


def as_csv(rows: Rows) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([map(_cell, row) for row in rows])
    return text.getvalue()


def _cell(value: Cell) -> Cell:
    """An apostrophe keeps a spreadsheet from running text as a formula.

    One that splits at semicolons, tabs or line ends ignores our quotes, so a formula could also
    start after any of those.
    """
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str) and not _NUMBER.fullmatch(value):
        return _FORMULA.sub(r"\1'", value.replace("\r", "\n"))
    return value
