"""What a run leaves in its file, read with plain h5py."""

import json
import os
import re

import h5py
import numpy as np
import pytest

import dlba
from dlba.results.summary import summary
from dlba.threads import VARIABLES
from tests.toy import write_toy


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_toy(tmp_path)


def test_the_file_holds_the_front_of_all_evaluations_with_names_and_units(toy, tmp_path):
    dlba.run(toy, "out/r.h5", overrides=["optimizer.generations=40"])
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["r.h5"]
    with h5py.File("out/r.h5") as file:
        assert (file.attrs["format_version"], file.attrs["status"]) == (1, "complete")
        assert json.loads(file.attrs["study"])["optimizer"]["selection"] == "plus"
        assert json.loads(file.attrs["versions"])["numpy"] == np.__version__
        assert list(file["front/design"].attrs["columns"]) == ["x", "y"]
        assert list(file["front/objectives"].attrs["units"]) == ["m2", ""]
        assert file["front"].attrs["verified"] == 1
        (x, y), front = file["front/design"][()].T, file["front/objectives"][()]
        load = file["uncertainty/factors"][()].mean()
        designs, status = file["evaluations/design"][()], file["evaluations/status"][()]
        feasible = file["evaluations/objectives"][()][status == 0]
        assert np.array_equal(designs[file["front/evaluation"][()], 0], x)
        assert set(file["evaluations/generation"]) == set(range(40))
        assert (file["schedule/end"][()] >= file["schedule/start"][()]).all()
        assert 0 < file["schedule/end"][()].max() < file.attrs["seconds"]
        assert set(file["schedule/ranks"]) == {1}
    assert np.array_equal(status, designs[:, 0] < 0.5)
    assert front == pytest.approx(np.column_stack([x**2 + y**2, ((x - 2) ** 2 + y**2) * load]))
    assert len(front) == 8
    assert (np.diff(front[:, 0]) > 0).all()
    assert not (feasible[:, None] < front).all(axis=2).any()
    assert (x[0], x[-1], abs(y).max()) == pytest.approx((0.5, 2, 0), abs=0.25)


def test_a_failed_evaluation_is_a_status_with_a_reason_and_the_study_goes_on(toy, monkeypatch):
    monkeypatch.setenv("TOY_FAIL_ABOVE", "0.2")
    results = dlba.run(toy, overrides=["failures.max_share=0.9"])
    y, failed = results["evaluations/design"][:, 1], results["failures/evaluation"]
    assert results.status == "complete"
    assert failed.tolist() == np.flatnonzero(y > 0.2).tolist() != []
    assert (results["evaluations/status"][failed] == 2).all()
    assert np.isnan(results["evaluations/objectives"][failed]).all()
    for row, reason in zip(failed, results["failures/reason"], strict=True):
        assert f"ValueError: y is {y[row]:.3f}" in reason
    assert f"{len(failed)} evaluations failed" in summary(results)


def test_too_many_failures_end_the_run_and_it_goes_on_once_they_cease(toy, monkeypatch):
    monkeypatch.setenv("TOY_FAIL_ABOVE", "-2")
    with pytest.raises(dlba.DlbaError, match=r"16 of 16 .* failures.max_share = 0.1 .* y is"):
        dlba.run(toy)
    stopped = dlba.load("toy.h5")
    assert (stopped.status, len(stopped["failures/reason"])) == ("stopped", 16)
    monkeypatch.delenv("TOY_FAIL_ABOVE")
    assert len(dlba.run(toy).designs) > 0


def test_a_run_in_which_everything_failed_is_not_complete(toy, monkeypatch):
    monkeypatch.setenv("TOY_FAIL_ABOVE", "-2")
    with pytest.raises(dlba.DlbaError, match=r"all \d+ evaluations failed"):
        dlba.run(toy, overrides=["failures.max_share=1"])
    assert dlba.load("toy.h5").status == "stopped"


def test_no_feasible_design_is_said_with_the_constraint_in_the_way(toy):
    results = dlba.run(toy, overrides=["problem.constraints.0.at_least=4"])
    assert (results.status, results.objectives.shape, results.picks) == ("complete", (0, 2), {})
    assert re.search(r"No feasible design was found.*\n.*most of all 'x", summary(results))


def test_a_problem_without_constraints_is_stored(toy):
    results = dlba.run(toy, overrides=["problem.constraints=[]"])
    assert results.constraints.shape == (8, 0)
    assert results["evaluations/constraints"].shape == (len(results["evaluations/design"]), 0)
    assert "best near" in summary(results)


def test_a_run_leaves_the_callers_environment_as_it_was(toy, monkeypatch):
    for name in VARIABLES:
        monkeypatch.delenv(name, raising=False)
    dlba.run(toy)
    assert not set(VARIABLES) & set(os.environ)
