"""The single-objective optimisers on bundled studies, through the whole runtime."""

import json

import h5py
import pytest

from tests.support import python

NAMES = ["pso", "multirun-pso", "pso-sqp", "omid", "trmps", "gsab", "cbo"]
LIGHTEST = 379.61  # lb, the best known
SCRIPT = """
import sys
from dlba.cli.main import main
for name in sys.argv[1:]:
    keys = f"--set optimizer.name={name} --set optimizer.budget=1200"
    main(f"run seventy-two-bar {keys} -o {name}.h5".split())
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("sized")
    finished = python("-c", SCRIPT, *NAMES, ranks=2, cwd=path, timeout=280)
    assert finished.returncode == 0, finished.stderr
    return path


@pytest.mark.parametrize("name", NAMES)
def test_each_sizes_the_seventy_two_bar_truss_on_two_ranks(name, folder):
    with h5py.File(folder / f"{name}.h5") as file:
        assert file.attrs["status"] == "complete"
        assert file["front/constraints"][0].max() <= 0
        [[weight]] = file["front/objectives"]
    # Equal areas need 853 lb x 0.77 = 657 lb to hold the top's displacement.
    assert LIGHTEST <= weight < {"pso-sqp": 379.7, "trmps": 450}.get(name, 657)


def test_the_bundled_beam_reports_how_many_runs_agree(tmp_path):
    arguments = ("run", "stepped-beam", "--set", "optimizer.budget=30000", "-o", "b.h5", "--json")
    finished = python("-m", "dlba", *arguments, ranks=3, cwd=tmp_path, timeout=280)
    assert json.loads(finished.stdout)["status"] == "complete"
    assert "global with probability at least" in finished.stdout + finished.stderr
    with h5py.File(tmp_path / "b.h5") as file:
        # Between the optima with all sections wide and all tall.
        assert 0.456 < -file["front/objectives"][0, 0] < 0.75451
