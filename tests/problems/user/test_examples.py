"""The two bundled examples, run as a user would and checked against textbook formulae."""

import shutil

import h5py
import numpy as np
import pytest

from dlba.study.build import build_problem
from dlba.study.reader import read_study
from tests.problems.user.simulations import evaluate
from tests.support import dlba

needs_ccx = pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX")


def front(folder, study, *settings, ranks=None):
    options = [f"--set={setting}" for setting in settings]
    done = dlba("run", study, "-o", "out.h5", "--fresh", *options, ranks=ranks, cwd=folder)
    assert done.returncode == 0, done.stderr
    with h5py.File(folder / "out.h5") as file:
        assert np.isfinite(file["evaluations/objectives"]).all()  # none failed
        return {name: values[()] for name, values in file["front"].items()}


def test_the_bracket_approaches_the_fully_stressed_design_on_any_rank_count(tmp_path):
    # Stress alone gives 2 rho A L with A = P L / (2 h sigma), least at h = the half span b.
    least = 2 * 7850 * 100e3 * 0.75 / 235e6
    alone = front(tmp_path, "example-function")
    assert 0.99 * least < alone["objectives"][0, 0] < 1.1 * least
    together = front(tmp_path, "example-function", ranks=3)
    np.testing.assert_array_equal(together["values"], alone["values"])


def test_a_function_runs_on_groups_of_ranks(tmp_path):
    (tmp_path / "model.py").write_text(
        "def f(d, s, g): return {'y': g.allreduce((d['x'] - 1) ** 2), 'ranks': g.size}"
    )
    (tmp_path / "study.yaml").write_text(
        "problem: {type: python, function: 'model.py:f', variables: {x: {lower: 2, upper: 3}},\n"
        "          objectives: [{output: y}], constraints: [{output: ranks, at_least: 2}]}\n"
        "solver: {subdomains: [2]}\noptimizer: {parents: 4, offspring: 4, generations: 3}"
    )
    found = front(tmp_path, "study.yaml", ranks=4)
    assert found["objectives"] == pytest.approx(2 * (found["values"] - 1) ** 2)


@needs_ccx
def test_calculix_agrees_with_beam_theory_for_a_uniform_cantilever():
    width, depth, length, modulus, density = 0.03, 0.08, 2, 210e9, 7850
    found = evaluate(build_problem(read_study("example-program")), [[depth, depth, 1]]).evaluations
    frequency = 1.8751**2 / (2 * np.pi) * np.sqrt(modulus * width**2 / (12 * density * length**4))
    deflection = 1000 * length**3 / (3 * modulus * width * depth**3 / 12)
    assert found.objectives[0] == pytest.approx([37.68, -frequency], rel=0.02)
    assert 0.008 * (1 + found.constraints[0, 0]) == pytest.approx(deflection, rel=0.02)


@needs_ccx
def test_the_cantilever_study_drives_calculix_on_two_ranks(tmp_path):
    found = front(tmp_path, "example-program", "optimizer.generations=1", ranks=2)
    root, tip, width = found["values"].T
    assert len(root) and (found["constraints"] <= 0).all()
    assert found["objectives"][:, 0] == pytest.approx(7850 * 2 * width * (root + tip) / 2)
