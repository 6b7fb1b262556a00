"""The report: one HTML page that holds its own data, style and scripts."""

import base64
import json
import zlib
from dataclasses import asdict
from html import escape
from importlib.resources import files
from string import Template

import yaml

from dlba.report.convergence import convergence_chart
from dlba.report.designs import design_panels
from dlba.report.front import front_chart, risk_chart
from dlba.report.members import Members
from dlba.report.schedule import schedule_chart
from dlba.report.structure import structure_view
from dlba.results.reader import Results
from dlba.results.summary import is_guided, remarks
from dlba.results.wording import counted
from dlba.terminal import duration

_SCRIPTS = ("raster.js", "structure.js", "page.js")


def page(results: Results) -> str:
    """Parts that do not apply to the study, or that an unfinished run lacks, are left out."""
    versions = json.loads(results.attributes()["versions"])
    texts = {
        "name": results.study["name"],
        "status": results.status,
        "facts": _facts(results),
        "study": yaml.safe_dump(
            results.study, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        "versions": ", ".join(f"{name} {version}" for name, version in versions.items()),
    }
    return Template(_asset("page.html")).substitute(
        {key: escape(text) for key, text in texts.items()},
        warnings="\n".join(f'<p class="warning">{escape(text)}</p>' for text in _warnings(results)),
        packs="\n".join(_pack(name, data) for name, data in _data(results).items()),
        style=_asset("page.css"),
        script="\n".join(map(_asset, _SCRIPTS)),
    )


def _data(results: Results) -> dict[str, bytes]:
    members = Members.of(results)
    charts = {
        "front": front_chart(results),
        "risk": risk_chart(results),
        "convergence": convergence_chart(results),
        "schedule": schedule_chart(results),
    }
    content = design_panels(results, members)
    content["charts"] = {name: asdict(chart) for name, chart in charts.items() if chart}
    packs: dict[str, bytes] = {}
    if members and len(results.designs):
        content["model"], packs = structure_view(results, members)
    return {
        "content": json.dumps(content, allow_nan=False, separators=(",", ":")).encode(),
        **packs,
    }


def _facts(results: Results) -> str:
    ranks = sorted(set(results["launches/ranks"].tolist()))
    on = counted(ranks[0], "rank") if len(ranks) == 1 else f"{ranks[0]} to {ranks[-1]} ranks"
    search = counted(results.generation, "round" if is_guided(results) else "generation")
    if "merged/file" in results:
        search = "merged from several runs"
    facts = [
        f"{counted(len(results.designs), 'design')} on the front",
        f"{results.study['optimizer']['name']}, {search}",
        *[counted(len(results["evaluations/status"]), "evaluation")] * (not is_guided(results)),
        f"{duration(results.attributes()['seconds'])} on {on}",
        results.path.name,
    ]
    if "model/bars" in results:
        facts.insert(0, counted(len(results["model/bars"]), "member"))
    return " · ".join(facts)


def _warnings(results: Results) -> list[str]:
    warnings = []
    if results.status != "complete":
        warnings.append(
            f"The run is unfinished, with {results.attributes()['progress']:.0%} of its search "
            "done. Utilisation and confidence intervals come when it completes."
        )
    findings = [] if is_guided(results) else results["findings"].tolist()  # sao's only count
    return [*warnings, *remarks(results), *findings, *results["notices"].tolist()]


def _pack(name: str, data: bytes) -> str:
    text = base64.b64encode(zlib.compress(data)).decode()
    return f'<script type="application/octet-stream" id="pack-{name}">{text}</script>'


def _asset(name: str) -> str:
    return files("dlba.report").joinpath(name).read_text("utf-8")
