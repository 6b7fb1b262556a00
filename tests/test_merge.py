import json
import signal
from pathlib import Path

import numpy as np
import pytest

import dlba
from dlba.cli.main import main
from tests import support
from tests.toy import signal_at, write_toy


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("dlba.cli.main.default_to_one_thread", lambda: None)
    return write_toy(tmp_path)


def seeds(toy, *overrides):
    return [dlba.run(toy, f"{n}.h5", overrides=[f"seed={n}", *overrides]) for n in (1, 2, 3)]


@pytest.mark.parametrize("shared", [True, False])
def test_the_merged_front_is_the_best_of_all_seeds_on_the_first_ones_sample(toy, shared):
    runs = seeds(toy, *["uncertainty.seed=7"] * shared)
    done = support.dlba("merge", "1.h5", "2.h5", "3.h5", "--json", ranks=None if shared else 2)
    merged = dlba.load("merged.h5")

    x, y = np.vstack([run.designs for run in runs]).T
    load = runs[0]["uncertainty/factors"].mean()
    values = np.column_stack([x**2 + y**2, ((x - 2) ** 2 + y**2) * load])
    rows = merged["front/evaluation"]
    assert json.loads(done.stdout)["designs"] == len(rows) == len(merged["validation/std"]) == 8
    assert merged["evaluations/objectives"] == pytest.approx(values)
    assert merged.objectives == pytest.approx(values[rows])
    assert not (values[:, None] < values[rows]).all(axis=2).any()
    assert merged.objectives.min(axis=0) == pytest.approx(values.min(axis=0))
    for design, seed in zip(merged.designs, merged["merged/seed"][rows], strict=True):
        assert design.tolist() in runs[seed - 1].designs.tolist()
    assert ("evaluated again" in done.stderr) == (not shared)


def test_merging_again_replaces_the_merge_even_if_a_wildcard_names_it(toy):
    runs = seeds(toy)
    assert main(["merge", "1.h5", "2.h5"]) == 0
    assert main(["merge", "1.h5", "3.h5", "merged.h5"]) == 0
    assert set(dlba.load("merged.h5")["merged/seed"]) == {1, 3}
    with pytest.raises(dlba.InputError, match="written by `dlba merge`"):
        dlba.run(toy, "merged.h5")
    assert main(["merge", "1.h5", "2.h5", "-o", "3.h5"]) == 2
    assert np.array_equal(dlba.load("3.h5").designs, runs[2].designs)


def test_other_studies_unfinished_runs_and_changed_code_are_refused(toy, monkeypatch, capsys):
    def refusal(*files):
        capsys.readouterr()
        assert main(["merge", *files]) == 2
        assert not Path("merged.h5").exists()
        return capsys.readouterr().err

    dlba.run(toy, "1.h5")
    dlba.run(toy, "2.h5", overrides=["uncertainty.samples=3"])
    signal_at(monkeypatch, 50, signal.SIGUSR1)
    with pytest.raises(dlba.Stopped):
        dlba.run(toy, "3.h5")
    assert "uncertainty.samples: 3 in the file, 2 here" in refusal("1.h5", "2.h5")
    assert "3.h5 is not complete" in refusal("1.h5", "3.h5")
    Path("toy.py").write_text(Path("toy.py").read_text() + "# changed")
    assert "contents of a file" in refusal("1.h5")
    Path("toy.py").unlink()
    assert "merge where the runs were made" in refusal("1.h5")
