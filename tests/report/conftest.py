"""Real results files, each made once."""

import pytest

from tests.support import dlba

SHORT = ["optimizer.parents=12", "optimizer.offspring=12", "optimizer.generations=6"]

# Statically determinate, so that hand calculation gives its forces and weights. Its names try to
# be markup and formulas.
HOSTILE = """\
name: </title><script>document.title='hacked'</script>$style
problem:
  model:
    nodes: {a: [0, 0], b: [0, 3], tip: [4, 0]}
    bars: {'=1+1<img src=x onerror="document.title=1">': [[a, tip]], "Stäbe;@x": [[b, tip]]}
    supports: {a: [x, y], b: [x, y]}
    loads: {'<down> & "out"': {tip: [0, -30000]}}
  units: SI
  material: {modulus: 2e11, density: 8000, strength: 1e8}
  sections: {areas: [1e-4, 4.1e-4, 6.25e-4, 8e-4]}
  limits: {stress: {}}
optimizer: {parents: 6, offspring: 6, generations: 10}
"""
SIMULATION = """\
problem:
  type: python
  function: plate.py:simulate
  variables:
    width: {lower: 0, upper: 1, unit: m}
    grade: {values: ["=A1", "<b>"]}
  objectives:
    - {output: "<a href='x'>cost</a>", unit: <i>}
    - {output: sag, statistic: std}
  constraints: [{output: sag, at_most: 20}]
uncertainty:
  samples: 4
  variables: [{of: load, cov: 0.1}]
optimizer: {parents: 8, offspring: 8, generations: 3}
"""
PLATE = """\
def simulate(design, sample, group):
    width = design["width"]
    return {"<a href='x'>cost</a>": width, "sag": sample["load"] / (width + 0.1)}
"""


def run(folder, study, *overrides):
    changes = [word for override in overrides for word in ("--set", override)]
    done = dlba("run", study, "-o", "results.h5", *changes, cwd=folder)
    assert done.returncode == 0, done.stderr
    return folder / "results.h5"


@pytest.fixture(scope="session")
def tower(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tower")
    return run(folder, "tower", *SHORT, "uncertainty.validation_samples=100")


@pytest.fixture(scope="session")
def bracket(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bracket")
    (folder / "study.yaml").write_text(HOSTILE, "utf-8")
    return run(folder, "study.yaml")


@pytest.fixture(scope="session")
def infeasible(bracket, tmp_path_factory):
    folder = tmp_path_factory.mktemp("infeasible")
    return run(folder, bracket.with_name("study.yaml"), "problem.sections.areas=[1e-4, 2e-4]")


@pytest.fixture(scope="session")
def simulation(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulation")
    (folder / "study.yaml").write_text(SIMULATION)
    (folder / "plate.py").write_text(PLATE)
    return run(folder, "study.yaml")
