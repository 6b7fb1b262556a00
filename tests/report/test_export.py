import csv
import io
import json
import shutil
import subprocess

import h5py
import meshio
import numpy as np
import pytest

from dlba.cli.main import main
from dlba.report.tables import as_csv
from dlba.results.reader import load
from tests.support import dlba

# By virtual work, for 40 kN of compression in 4 m of 4.1 cm2 and 50 kN of tension in 5 m of 6.25.
TIP = [-40e3 * 4 / 8.2e7, -(40e3 * 4 / 3 * 4 / 8.2e7 + 50e3 * 5 / 3 * 5 / 1.25e8), 0]


@pytest.fixture
def export(capsys):
    def run(*arguments, status=0):
        assert main(["export", *map(str, arguments)]) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_the_front_keeps_every_digit_of_the_file(export, tower):
    rows, results = table(export(tower)), load(tower)
    assert [float(row["weight [kg]"]) for row in rows] == results.objectives[:, 0].tolist()
    assert [row["section of PLAN"] for row in rows] == results["front/sections"][:, -1].tolist()
    assert [float(row["std upper [mm]"]) for row in rows] == results["validation/std"][
        :, 2
    ].tolist()
    assert "lightest" in rows[0]["pick"]
    assert "most robust" in rows[-1]["pick"]


def test_a_schedule_agrees_with_a_hand_calculation(export, bracket, tmp_path):
    export(bracket, "--design", "lightest", "-o", tmp_path / "s.csv")
    assert (tmp_path / "s.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    _, strut, tie = csv.reader(io.StringIO((tmp_path / "s.csv").read_text("utf-8-sig")))
    assert strut[0].startswith("'=1+1")
    assert [float(cell) for cell in strut[1:]] == pytest.approx([4.1e-4, 4.1e-4, 1, 4, 13.12, 98])
    assert [float(cell) for cell in tie[1:]] == pytest.approx([6.25e-4, 6.25e-4, 1, 5, 25, 80])


def test_a_schedule_adds_up_to_the_designs_weight(export, tower):
    rows = table(export(tower, "--design", "most-robust"))
    assert sum(int(row["bars"]) for row in rows) == 302
    weight = sum(float(row["weight [kg]"]) for row in rows)
    assert weight == pytest.approx(load(tower).objectives[-1, 0])


@pytest.mark.parametrize(
    ("cell", "written"),
    [
        ("=A1", "'=A1"),
        (" +cmd", "' +cmd"),
        ("-weight", "'-weight"),
        ("@x", "'@x"),
        ("a;=A1", "a;'=A1"),
        ("a\r=A1", "a\n'=A1"),
        ("\t=A1", "'\t'=A1"),
        ("LEGS-1", "LEGS-1"),
        (-1.5, "-1.5"),
        ("-1.5", "-1.5"),
        (float("nan"), ""),
    ],
)
def test_no_text_becomes_a_formula_and_numbers_stay_numbers(cell, written):
    assert list(csv.reader(io.StringIO(as_csv([[cell, 0]])))) == [[written, "0"]]


def test_the_paraview_file_holds_the_response(export, bracket, tmp_path):
    export(bracket, "-o", tmp_path / "d.vtu")
    mesh = meshio.read(tmp_path / "d.vtu")
    assert mesh.cells_dict["line"].tolist() == [[0, 2], [1, 2]]
    assert mesh.point_data["displacement _down_ _ _out_"][2] == pytest.approx(TIP)
    assert mesh.cell_data["force _down_ _ _out_"][0] == pytest.approx([-40e3, 50e3])
    assert mesh.cell_data["utilisation"][0].tolist() == [98, 80]


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is absent")
def test_calculix_finds_the_same_displacements_in_the_deck(export, tower, tmp_path):
    export(tower, "--design", "compromise", "-o", tmp_path / "d.inp")
    subprocess.run(["ccx", "d"], cwd=tmp_path, check=True, capture_output=True, timeout=100)
    steps = (tmp_path / "d.dat").read_text().split("displacements")[1:]
    theirs = np.array([np.loadtxt(step.split("stresses")[0].splitlines()[1:]) for step in steps])
    results = load(tower)
    sections = ",".join(results["front/sections"][results.picks["compromise"]])
    cases = json.loads(dlba("analyse", "tower", "--design", sections, "--json").stdout)["cases"]
    ours = [[case["displacements"][f"{node:g}"] for node in theirs[0, :, 0]] for case in cases]
    assert len(ours) == 3
    assert theirs[:, :, 1:] == pytest.approx(np.array(ours), abs=1e-5 * np.abs(ours).max())


def test_a_simulation_is_exported_by_its_values(export, simulation, tmp_path):
    assert {row["grade"] for row in table(export(simulation))} <= {"'=A1", "<b>"}
    width, _ = table(export(simulation, "--design", "0"))
    assert float(width["value"]) == load(simulation).designs[0, 0]
    assert "only be exported as .csv" in export(simulation, "-o", tmp_path / "d.inp", status=2)


def test_a_wrong_request_is_refused_with_the_choices(export, tower, infeasible, tmp_path):
    assert "most-robust or a number from 0 to" in export(tower, "--design", "999", status=2)
    assert "Add --design" in export(tower, "-o", tmp_path / "d.inp", status=2)
    assert ".csv, .inp, .vtu" in export(tower, "-o", tmp_path / "d.xlsx", status=2)
    assert "no feasible design" in export(infeasible, status=2)
    assert list(tmp_path.iterdir()) == []


def test_the_studys_own_model_is_never_replaced(export, tower, tmp_path):
    results, model = shutil.copy(tower, tmp_path / "r.h5"), tmp_path / "mine.inp"
    model.write_text("my work")
    study = load(results).study
    study["problem"]["model"]["file"] = str(model)
    with h5py.File(results, "r+") as file:
        file.attrs["study"] = json.dumps(study)
    assert "an input of the study" in export(results, "--design", "0", "-o", model, status=2)
    assert model.read_text() == "my work"
