import json

import pytest

from dlba.cli.main import main
from dlba.results.reader import load
from tests.support import dlba

SMALL = [
    "hangar-paper",
    "--set=problem.model.bays=[10, 6]",
    "--set=optimizer.parents=4",
    "--set=optimizer.offspring=4",
    "--set=optimizer.generations=2",
    "--set=uncertainty.validation_samples=0",
]


def rows(capsys, *arguments):
    assert main(["simulate", *SMALL, *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)["rows"]


def test_given_times_make_each_sample_one_analysis(capsys):
    found = rows(capsys, "--ranks=1,80,160", "--times=1=10,2=6", "--infeasible=0")
    assert [(row["ranks"], row["strategy"], row["mode"]) for row in found] == [
        (ranks, "dlba", "sync") for ranks in (1, 80, 160)
    ]
    assert [row["seconds"] for row in found[:2]] == pytest.approx([3 * 800, 3 * 10], rel=0.01)
    assert [row["efficiency"] for row in found[:2]] == pytest.approx([1, 1], rel=0.01)
    assert found[2]["efficiency"] < 10 / 12


def test_the_study_keys_choose_the_strategy(capsys):
    strategy = "--set=balancer.strategy=design-per-rank"
    (row,) = rows(capsys, "--ranks=80", "--times=1=10", "--infeasible=0", strategy)
    assert row["strategy"] == "design-per-rank"
    assert row["seconds"] == pytest.approx(3 * 200, rel=0.01)


def test_a_results_file_predicts_the_run_that_wrote_it(capsys, tmp_path):
    path, keep_all = tmp_path / "run.h5", "--set=optimizer.constraints=feasibility-first"
    assert dlba("run", *SMALL, keep_all, "-o", path).returncode == 0
    (row,) = rows(capsys, "--ranks=1", keep_all, f"--measured={path}")
    results = load(path)
    working = results.attributes()["seconds"] - results["schedule/start"].min()
    assert row["seconds"] == pytest.approx(working, rel=0.05)


def test_a_pilot_under_mpirun_times_the_wide_groups_too():
    pytest.importorskip("petsc4py")
    done = dlba("simulate", *SMALL, "--ranks=2,8", ranks=2)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("20 per design; t(1) = ") == 1
    assert "t(2) = " in done.stdout


def test_times_for_no_size_that_fits_are_refused(capsys):
    assert main(["simulate", *SMALL, "--ranks=2,8", "--times=4=1"]) == 2
    assert "no group size that fits --ranks 2" in capsys.readouterr().err
