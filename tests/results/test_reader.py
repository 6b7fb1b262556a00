import os

import h5py
import numpy as np
import pytest

import dlba
from dlba.results import reader


def write(path, objectives, version=1):
    objectives = np.array(objectives, dtype=float)
    with h5py.File(path, "w") as file:
        file.attrs.update(format_version=version, status="stopped", study='{"seed": 4}')
        file["front/objectives"] = file["front/design"] = file["front/constraints"] = objectives
        file["front/objectives"].attrs.update(columns=["weight", "scatter"], units=["kg", "m"])
        file["front/reduced"] = np.arange(len(objectives)) == 1
        file["front/sections"] = ["Ø76.1x3.2"] * len(objectives)
    return path


def test_datasets_come_with_their_names_units_and_text(tmp_path):
    results = dlba.load(str(write(tmp_path / "r.h5", [[1, 2], [2, 1]])))
    assert results["/front/sections"].tolist() == ["Ø76.1x3.2"] * 2
    assert results.columns("front/objectives") == ["weight", "scatter"]
    assert results.units("front/objectives") == ["kg", "m"]
    assert results.columns("front/reduced") == []
    assert (results.status, results.study, results.verified) == ("stopped", {"seed": 4}, False)
    assert "front/design" in results
    assert "front" not in results


@pytest.mark.parametrize(
    ("objectives", "picks"),
    [
        # Scaled, the middle rows are (0.1, 0.6), (0.3, 0.3) and (0.7, 0.1).
        ([[1000, 0.2], [1100, 0.16], [1300, 0.13], [1700, 0.11], [2000, 0.1]], [0, 2, 4]),
        ([[5, 5]], [0, 0, 0]),
        ([[5]], [0]),
        (np.empty((0, 2)), []),
    ],
)
def test_the_compromise_is_nearest_to_the_ideal_whatever_the_units(tmp_path, objectives, picks):
    names = ["lightest", "compromise", "most robust"]
    expected = dict(zip(names, picks, strict=False))
    assert dlba.load(write(tmp_path / "r.h5", objectives)).picks == expected


@pytest.mark.parametrize(
    ("spoil", "told"),
    [
        (lambda path: path.unlink(), "does not exist"),
        (lambda path: path.write_text(""), "not a results file"),
        (lambda path: path.write_text("name: hangar"), "not a results file"),
        (lambda path: os.truncate(path, 3000), "cut short"),
        (lambda path: h5py.File(path, "w").close(), "not one that `dlba run` wrote"),
        (lambda path: write(path, [[1, 1]], version=2), "format 2.*Upgrade"),
    ],
)
def test_what_is_no_results_file_is_refused_by_name(tmp_path, spoil, told):
    spoil(write(tmp_path / "r.h5", [[1, 1]]))
    with pytest.raises(dlba.InputError, match=rf"r\.h5 .*{told}"):
        dlba.load(tmp_path / "r.h5")


def test_a_file_that_changed_while_it_was_read_is_read_again(tmp_path, monkeypatch):
    path, read, changes = write(tmp_path / "r.h5", [[1, 1]]), reader._read, [[[2, 2]]]
    os.utime(path, (0, 0))

    def read_while_a_writer_without_locks_saves(*arguments):
        results = read(*arguments)
        if changes:
            path.write_bytes(write(tmp_path / "next.h5", changes.pop()).read_bytes())
        return results

    monkeypatch.setattr(reader, "_read", read_while_a_writer_without_locks_saves)
    assert dlba.load(path).objectives.tolist() == [[2, 2]]
