"""What README.md and docs/*.md show must work. The words after a fence's language say how far:

    ```sh test, ```python test    are run in order, in one empty folder for each page
    ```LANGUAGE file=NAME         is written to that file in its turn

Other blocks are not run, but each `dlba` command in them must parse, each benchmark must exist, and
each YAML block must use only a study's keys, from the top level, unless it is marked `other`.
Relative links must lead to a file, and to a heading if they name one.
"""

import importlib
import os
import re
import shlex
import subprocess
import sys
from argparse import ArgumentParser
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import pytest
from markdown_it import MarkdownIt

from dlba.cli.main import COMMANDS
from dlba.configs import bundled_studies
from dlba.study.document import Place, parse
from dlba.study.reader import read_study
from dlba.study.schema import Study
from dlba.study.shape import Shape
from dlba.study.values import typed
from tests.support import ROOT, environment

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SHELLS = ("sh", "bash", "shell", "console")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text("utf-8"))


def blocks(page):
    """Each fenced block's language, marks, text and first line."""
    for token in tokens(page):
        if token.type == "fence":
            language, *marks = token.info.split() or [""]
            yield language, marks, token.content, token.map[0] + 2


def inlines(page):
    return [child for token in tokens(page) for child in token.children or ()]


def anchors(page):
    """As GitHub makes them from headings."""
    every = tokens(page)
    titles = [
        every[at + 1].content for at, token in enumerate(every) if token.type == "heading_open"
    ]
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def dlba_commands(page):
    """The arguments of each `dlba` in a shell block, wherever in its line it stands."""
    for language, _, text, _ in blocks(page):
        for line in text.replace("\\\n", " ").splitlines() if language in SHELLS else ():
            found = re.search(
                rf"(?:^|[\s/])dlba ((?:{'|'.join(COMMANDS)})\b.*)", line.split(" #")[0]
            )
            if found and not line.lstrip().startswith("#"):
                yield shlex.split(re.split(r" (?:\||&&|&$|\d?>)", found[1])[0])


def parsed(arguments):
    parser = ArgumentParser(prog=f"dlba {arguments[0]}", allow_abbrev=False)
    importlib.import_module(f"dlba.cli.{arguments[0]}").configure(parser)
    parser.add_argument("--json", action="store_true")
    return parser.parse_args(arguments[1:])


def run_examples(page, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    interpreters = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}
    for language, marks, text, line in blocks(page):
        for name in (mark.removeprefix("file=") for mark in marks if mark.startswith("file=")):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, "utf-8")
        if "test" in marks:
            done = subprocess.run(
                [*interpreters[language], text],
                cwd=folder,
                env={**environment(), "PATH": path},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                timeout=240,
            )
            assert done.returncode == 0, f"{page.name}, line {line}:\n{done.stdout}{done.stderr}"


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any("test" in marks for _, marks, _, _ in blocks(page))],
    ids=lambda page: page.name,
)
def test_the_marked_examples_run(page, tmp_path):
    run_examples(page, tmp_path)


def test_an_example_that_fails_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```text file=a.txt\nx\n```\n\n```sh test\ngrep y a.txt\ntrue\n```\n")
    with pytest.raises(AssertionError, match="line 6"):
        run_examples(page, tmp_path)


@each_page
def test_the_commands_shown_have_those_options_and_keys(page):
    for arguments in dlba_commands(page):
        if "--help" not in arguments:
            options = parsed(arguments)
            if getattr(options, "study", None) in bundled_studies():
                read_study(options.study, [change for change in options.set if "$" not in change])


@each_page
def test_the_yaml_shown_has_a_studys_keys(page):
    shape = Shape.of(Study.model_json_schema())
    for language, marks, text, line in blocks(page):
        if language == "yaml" and "other" not in marks:
            assert typed(parse("\n" * (line - 1) + text, partial(Place, page.name)), shape)


@each_page
def test_the_benchmarks_named_exist(page):
    names = set(re.findall(r"-m benchmarks\.(\w+)", page.read_text("utf-8")))
    assert names <= {path.stem for path in (ROOT / "benchmarks").iterdir()}


@each_page
def test_relative_links_lead_somewhere(page):
    links = [token.attrGet("href") or token.attrGet("src") for token in inlines(page)]
    for link in (link for link in links if link and not re.match(r"\w+:", link)):
        path, _, anchor = unquote(link).partition("#")
        target = (page.parent / path).resolve() if path else page
        assert target.exists(), link
        assert target.is_relative_to(ROOT.resolve()), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_links_to_every_page():
    linked = {str(token.attrGet("href")).partition("#")[0] for token in inlines(PAGES[0])}
    assert {f"docs/{page.name}" for page in PAGES[1:]} <= linked
