"""The layers import only downwards, and the package list in pyproject.toml is complete."""

import ast
import re
import tomllib
from importlib import import_module

import pytest

from tests.support import ROOT, python

LAYERS = ["optimizers", "solvers", "problems", "dlba"]
LEAVES = {"errors", "arrays"}


def imported(source):
    """Every dotted name that the source imports, at any depth of nesting."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = "." * node.level + (node.module or "")
            yield from (f"{module}.{alias.name}" for alias in node.names)


def forbidden(source, layer):
    below = LEAVES | set(LAYERS[: LAYERS.index(layer) + 1])
    for name in imported(source):
        top, _, rest = name.partition(".")
        upwards = top == "dlba" and layer != "dlba" and rest.partition(".")[0] not in below
        parallel = layer == "optimizers" and top in ("mpi4py", "petsc4py", "h5py")
        if upwards or parallel or top in ("", *LAYERS[:-1], "tests", "benchmarks"):
            yield name


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_below_it(layer):
    files = list((ROOT / layer).rglob("*.py"))
    assert files
    assert [(f.name, name) for f in files for name in forbidden(f.read_text(), layer)] == []


@pytest.mark.parametrize(
    "line",
    [
        "from dlba.solvers.direct import DirectSolver",
        "from dlba import runtime",
        "import dlba",
        "def f():\n    import mpi4py",
        "from . import ranking",
        "import optimizers.ranking",
    ],
)
def test_a_wrong_import_is_noticed(line):
    assert list(forbidden(line, "optimizers"))


def test_the_leaves_import_nothing_of_dlba():
    for leaf in LEAVES:
        names = imported((ROOT / "dlba" / f"{leaf}.py").read_text())
        assert not [name for name in names if name.startswith("dlba")]


def test_optimisers_and_the_results_reader_do_not_start_mpi():
    modules = [f"dlba.optimizers.{f.stem}" for f in (ROOT / "optimizers").glob("[!_]*.py")]
    done = python(
        "-c",
        f"import sys, dlba, {', '.join(modules)}\n"
        "try: dlba.load('absent.h5')\n"
        "except ValueError: print([m for m in sys.modules if m.endswith(('.MPI', '.PETSc'))])",
    )
    assert done.stdout == "[]\n", done.stderr


def test_the_public_names_are_those_that_the_manual_promises():
    packages = [f"dlba.{name}" for name in LAYERS[:-1]]
    packages += [f"dlba.{f.parent.name}" for f in (ROOT / "dlba").glob("*/__init__.py")]
    public = {name for each in ("dlba", *packages) for name in import_module(each).__all__}
    promise = (ROOT / "docs/architecture.md").read_text().partition("- `dlba.run`")
    listed = re.findall(r"(\w+)`", promise[1] + promise[2].partition("\n\n")[0])
    assert public == set(listed)


def test_every_folder_of_source_is_installed():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    folders = {f.parent.relative_to(ROOT) for layer in LAYERS for f in (ROOT / layer).rglob("*.py")}
    packages = {"dlba." + ".".join(folder.parts) for folder in folders}
    packages = {name.replace("dlba.dlba", "dlba") for name in packages}
    assert packages | {"dlba.configs", "dlba.jobs"} == set(settings["packages"])
