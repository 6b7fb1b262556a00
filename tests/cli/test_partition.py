"""`dlba partition`, as its users run it."""

import json

import meshio
import numpy as np
import pytest

from dlba.cli.main import main
from tests.support import dlba


@pytest.fixture(autouse=True)
def strip(tmp_path, monkeypatch):
    """A row of nine squares, in the working folder."""
    monkeypatch.chdir(tmp_path)
    points = [[i, j, 0.0] for i in range(10) for j in range(2)]
    quads = [[2 * i, 2 * i + 2, 2 * i + 3, 2 * i + 1] for i in range(9)]
    meshio.Mesh(points, [("quad", quads)]).write("strip.vtu")


def partition(capsys, line):
    status = main(["partition", *line.split(), "--json"])
    return status, json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("method", ["gsab", "cbo", "pso", "metis"])
def test_a_strip_is_cut_into_thirds_and_written_for_paraview(method, capsys):
    _, data = partition(capsys, f"strip.vtu --parts 3 --method {method}")
    assert sorted(np.reshape(data["parts"], (3, 3)).tolist()) == [[0] * 3, [1] * 3, [2] * 3]
    assert (data["cost"], data["imbalance"], data["interface_nodes"]) == (6, 1, 4)
    assert meshio.read("strip-parts.vtu").cell_data["part"][0].tolist() == data["parts"]


def test_balancing_evens_out_the_truss_of_a_bundled_study(capsys):
    _, data = partition(capsys, "twenty-five-bar --parts 5 --balance")
    assert np.bincount(data["parts"]).tolist() == [5] * 5


def test_polyhedra_are_shown_by_their_centroids(capsys):
    faces = np.array([[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]])
    points = np.vstack([np.zeros(3), np.eye(3), np.ones(3)])
    meshio.Mesh(points, [("polyhedron4", [list(faces), list(faces + 1)])]).write("cells.vtu")
    assert partition(capsys, "cells.vtu --parts 2")[1]["interface_nodes"] == 3
    assert meshio.read("cells-parts.vtu").points.tolist() == [[0.25] * 3, [0.5] * 3]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("strip.vtu --parts 10", "9 elements cannot make 10 parts"),
        ("strip.vtu --parts 0 --method metis", "9 elements cannot make 0 parts"),
        ("strip.vtu --parts 2 --seed -1", "0 or more"),
        ("strip.vtu --parts 2 -o strip.vtu", "would be lost"),
        ("strip.vtu --parts 2 -o parts.txt", "must end in .vtu"),
        ("strip.vtu --parts 2 -o absent/parts.vtu", "cannot be written"),
        ("absent.msh --parts 2", "absent.msh"),
        ("stepped-beam --parts 2", "has no truss"),
    ],
)
def test_bad_input_is_explained_and_writes_nothing(line, message, capsys, tmp_path):
    before = (tmp_path / "strip.vtu").read_bytes()
    status, data = partition(capsys, line)
    assert status == 2 and message in data["message"]
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_under_mpirun_there_is_one_report(tmp_path):
    finished = dlba("partition", "strip.vtu", "--parts", 3, ranks=2, cwd=tmp_path)
    assert finished.returncode == 0 and finished.stdout.count("9 elements in 3 parts") == 1
