"""The calculation report, and the members' table, against calculations by hand."""

import csv
import json
import lzma
import math
import shutil

import h5py
import meshio
import pytest
import yaml

import dlba
from dlba.cli.main import main
from dlba.report.members import Members
from dlba.report.structure import structure_view
from tests.problems.sizing.halls import FIXED, FORK, STEEL, girder, study, write_tables
from tests.released.release import FIXTURES
from tests.report.printed import Report, text, value

KN, KIP = 1e3, 4448.2216152605
PRINTED = {"abs": 6e-4}
"""A utilisation is printed to 0.1 %."""


def bracket(units, limits, length=1.0, force=1.0):
    """`length` and `force` are the study's units, in m and N."""
    stress = force / length**2
    density = {"SI": 7850, "N-mm": 7.85e-9, "kN-m": 7.85, "kip-in": 0.2836}[units]
    return {
        "model": {
            "nodes": {"a": [0, 0], "b": [0, 3 / length], "c": [4 / length, 0]},
            "bars": {"strut": [["a", "c"]], "tie": [["b", "c"]]},
            "supports": {"a": ["x", "y"], "b": ["x", "y"]},
            "loads": {"G": {"c": [0, -30e3 / force]}, "Q": {"c": [0, -60e3 / force]}},
        },
        "units": units,
        "material": {"modulus": 210e9 / stress, "density": density, "strength": 355e6 / stress},
        "combinations": {"SLS": {"G": 1, "Q": 1}, "ULS": {"G": 1.35, "Q": 1.5}},
        "limits": limits,
    }


@pytest.fixture
def checked(tmp_path):
    def report(problem, design, status=0):
        study, page = tmp_path / "s.yaml", tmp_path / "r.html"
        study.write_text(yaml.safe_dump({"format_version": 2, "problem": problem}, sort_keys=False))
        given = ["--design", design] if design else []
        assert main(["check", str(study), *given, "-o", str(page)]) == status
        return Report(page)

    return report


def chi(slenderness, alpha):
    phi = (1 + alpha * (slenderness - 0.2) + slenderness**2) / 2
    return min(1 / (phi + math.sqrt(phi**2 - slenderness**2)), 1)


@pytest.mark.parametrize(
    ("units", "length", "force"),
    [("SI", 1, 1), ("N-mm", 1e-3, 1), ("kN-m", 1, KN), ("kip-in", 0.0254, KIP)],
)
def test_a_strut_can_be_followed_from_the_printed_figures(checked, units, length, force):
    limits = {"stress": {"safety": 1.05}, "buckling": {"curve": "b", "safety": 1.1}}
    report = checked(bracket(units, limits, length, force), "139.7x4,60.3x4")
    f, printed = report.clause("strut", "buckling")
    newtons, millimetres = (KIP, 25.4) if units == "kip-in" else (1, 1)
    assert f["N_Ed"] * newtons == pytest.approx(-4 / 3 * 130.5e3, rel=1e-4)
    assert f["L_cr"] * millimetres == pytest.approx(4000, rel=1e-4)
    critical = math.pi**2 * f["E"] * f["I"] / f["L_cr"] ** 2
    reduction = chi(math.sqrt(f["A"] * f["f_y"] / critical), f["alpha"])
    resistance = reduction * f["A"] * f["f_y"] / f["gamma"]
    assert [f["N_cr"], f["chi"], f["N_Rd"]] == pytest.approx(
        [critical, reduction, resistance], 3e-4
    )
    assert printed == pytest.approx(-f["N_Ed"] / resistance, **PRINTED)
    f, printed = report.clause("tie", "stress")
    assert (f["gamma"], f["f_y"] * newtons / millimetres**2) == pytest.approx((1.05, 355), 1e-4)
    assert printed == pytest.approx(f["N_Ed"] * f["gamma"] / (f["A"] * f["f_y"]), **PRINTED)


def test_loads_reactions_displacements_and_steel_are_those_of_statics(checked):
    limits = {"stress": {}, "displacement": [{"limit": 0.01, "combinations": ["SLS"]}]}
    report = checked(bracket("SI", limits), "1e-3,5e-4", status=3)
    assert "FAILS" in report.summary
    assert [value(row["sum of Fy [kN]"]) for row in report.table("Loads and combinations")] == [
        -30,
        -60,
    ]
    uls = {row["node"]: row for row in report.table("Reactions") if row["combination"] == "ULS"}
    assert [value(uls[node][f"F{axis} [kN]"]) for node in "ab" for axis in "xy"] == [
        174,
        0,
        -174,
        130.5,
    ]
    balance = report.table("Reactions", 1)[1]
    assert (value(balance["loads Fy"]), value(balance["reactions Fy"])) == (-130.5, 130.5)
    assert value(balance["error"]) < 1e-12
    (tip,) = report.table("Displacements")
    by_virtual_work = 90e3 * (16 / 9 * 4 / 1e-3 + 25 / 9 * 5 / 5e-4) / 210e9
    assert value(tip["movement [mm]"]) == pytest.approx(1000 * by_virtual_work, rel=1e-4)
    assert (tip["where"], tip["along"], tip["allowed [mm]"]) == ("node c", "y", "10")
    steel = [value(row["weight [kg]"]) for row in report.table("Steel list")]
    assert steel == pytest.approx([19.625, 31.4, 51.025], abs=0.006)
    assert "The buckling of all members." in text(report.chapter("Assumptions"))


def test_what_is_not_checked_is_named(checked):
    problem = bracket(
        "SI", {"stress": {"combinations": ["ULS"]}, "buckling": {"combinations": ["ULS"]}}
    )
    problem |= {"groups": {"tie": {"buckling": "none"}}}
    problem["combinations"] = {"SLS": {"G": 1}, "ULS": {"G": 1.35}}
    said = text(checked(problem, "139.7x4").chapter("Assumptions"))
    for words in (
        "buckling of the groups tie.",
        "combinations SLS.",
        "cases Q,",
        "displacements of",
    ):
        assert words in said
    assert "The strength of" not in said


def test_a_released_file_needs_its_studys_files_unchanged_and_says_so(tmp_path, capsys):
    shutil.copytree(FIXTURES / "girder", tmp_path / "girder")
    file = tmp_path / "r.h5"
    file.write_bytes(lzma.decompress((FIXTURES / "truss.h5.xz").read_bytes()))
    results = dlba.load(file)
    study = results.study
    study["problem"]["model"]["file"] = str(tmp_path / "girder")
    with h5py.File(file, "r+") as opened:
        opened.attrs["study"] = json.dumps(study)
    assert main(["export", str(file), "--design", "0", "--members"]) == 0
    rows = csv.DictReader(capsys.readouterr().out.splitlines())
    percent = [100 * float(row["utilisation"]) for row in rows]
    assert percent == pytest.approx(results["front/utilisation"][0], abs=0.501)
    loads = tmp_path / "girder" / "loads.csv"
    loads.write_text("".join(loads.read_text().splitlines(keepends=True)[:-1]))
    assert main(["report", str(file), "--design", "0"]) == 2
    assert "They have changed" in capsys.readouterr().err
    shutil.rmtree(tmp_path / "girder")
    assert main(["report", str(file), "--design", "0"]) == 2
    assert "They cannot be read" in capsys.readouterr().err
    assert main(["report", str(file)]) == main(["export", str(file), "--design", "0"]) == 0


def test_a_design_per_member_needs_nothing_but_its_results_file(tmp_path, capsys):
    for name in ("tower.inp", "tower.yaml"):
        shutil.copy(dlba.configs.FOLDER / name, tmp_path)
    changes = ["problem.sizing.per=member", "problem.objectives=[weight]"]
    changes += ["optimizer={parents: 4, offspring: 4, generations: 3}", "uncertainty={}"]
    results = dlba.run(tmp_path / "tower.yaml", tmp_path / "r.h5", overrides=changes)
    (tmp_path / "tower.inp").unlink()
    table, file = tmp_path / "m.csv", str(results.path)
    assert main(["export", file, "--members", "-o", str(table)]) == 0
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [row["member"] for row in rows] == results["model/bar_ids"].tolist()
    assert sum(float(row["weight [kg]"]) for row in rows) == pytest.approx(results.objectives[0, 0])
    percent = [100 * float(row["utilisation"]) for row in rows]
    assert percent == pytest.approx(results["front/utilisation"][0], abs=0.501)
    for group, label in zip(
        results.columns("front/sections"), results["front/sections"][0], strict=True
    ):
        sections = {row["section"] for row in rows if row["group"] == group}
        assert label == (f"{len(sections)} sections" if len(sections) > 1 else sections.pop())
    assert any("sections" in label for label in results["front/sections"][0])
    assert main(["report", file]) == main(["report", file, "--design", "0"]) == 0
    total = Report(tmp_path / "r-design-0.html").table("Steel list")[-1]
    assert value(total["weight [kg]"]) == pytest.approx(results.objectives[0, 0], abs=1)
    assert main(["export", file, "-o", str(tmp_path / "d.inp")]) == 0
    capsys.readouterr()
    assert main(["analyse", str(tmp_path / "d.inp")]) == 0
    assert f"weight {results.objectives[0, 0] / 1000:.7g} " in capsys.readouterr().out
    again = ["check", "tower", "--set", "uncertainty={}", "--design", str(table)]
    assert main([*again, "-o", str(tmp_path / "again.csv")]) == 0
    checked = csv.DictReader((tmp_path / "again.csv").read_text().splitlines())
    assert [100 * float(row["utilisation"]) for row in checked] == pytest.approx(percent, abs=1e-6)


def beam_column(folder, code, sections="HEB200"):
    """6 m on forks, under 8 kN/m and a compression of 200 kN."""
    loads = [{"node": 2, "case": "Q", "fx": -200e3}]
    spread = [{"bar": 1, "case": "Q", "wz": -8e3}]
    bars, supports = [(1, 2, "post", {"section": sections})], {1: FORK, 2: FORK | {"x": 0}}
    write_tables(folder, [(0, 0, 0), (6, 0, 0)], bars, supports, loads, spread)
    limits = {"code": {"name": code}, "deflection": {"ratio": 300}}
    return {"model": {"file": str(folder)}, "units": "SI", "material": STEEL, "limits": limits}


def euler(f, axis):
    return math.pi**2 * f["E"] * f[f"I_{axis}"] / f[f"L_cr_{axis}"] ** 2


def test_a_bar_to_en_1993_can_be_followed_from_the_printed_figures(checked):
    limits = {"code": {"name": "en1993", "gamma_m1": 1.1}}
    report = checked(bracket("SI", limits), "139.7x4,60.3x4")
    f, printed = report.clause("strut", "buckling")
    squash = f["A"] * f["f_y"]
    resistance = chi(math.sqrt(squash / euler(f, "z")), f["alpha_z"]) * squash / f["gamma_M1"]
    assert (f["N_c_Ed"], f["gamma_M1"]) == (174e3, 1.1)
    assert printed == pytest.approx(f["N_c_Ed"] / resistance, **PRINTED)
    assert "no National Annex" in text(report.chapter("Assumptions"))


def aisc_compression(f):
    elastic = min(euler(f, "y"), euler(f, "z")) / f["A"]
    stress = (
        0.658 ** (f["f_y"] / elastic) * f["f_y"] if f["f_y"] <= 2.25 * elastic else 0.877 * elastic
    )
    return f["phi"] * stress * f["A"]


def test_a_bar_to_aisc_360_can_be_followed_from_the_printed_figures(checked):
    problem = bracket("kip-in", {"code": {"name": "aisc360"}}, 0.0254, KIP)
    f, printed = checked(problem, "HSS5X5X1/4").clause("strut", "buckling")
    assert f["N_c_Ed"] == pytest.approx(174e3 / KIP, rel=1e-4)
    assert printed == pytest.approx(f["N_c_Ed"] / aisc_compression(f), **PRINTED)


def test_a_beam_column_to_en_1993_can_be_followed_from_the_printed_figures(checked, tmp_path):
    report = checked(beam_column(tmp_path / "m", "en1993"), None)
    f, printed = report.clause("post", "buckling with bending")
    for other in ("buckling", "bending", "lateral-torsional buckling"):
        f |= report.clause("post", other)[0]
    assert (f["N_c_Ed"], f["M_y_Ed"], f["class_M"]) == (200e3, 8 * 6000**2 / 8, 1)
    squash, plastic = f["A"] * f["f_y"], f["W_pl_y"] * f["f_y"]
    y, z = (math.sqrt(squash / euler(f, axis)) for axis in "yz")
    n_y = f["N_c_Ed"] * f["gamma_M1"] / (chi(y, f["alpha_y"]) * squash)
    n_z = f["N_c_Ed"] * f["gamma_M1"] / (chi(z, f["alpha_z"]) * squash)
    lateral = math.pi**2 * f["E"] * f["I_z"] / f["L_LT"] ** 2
    critical = f["C_1"] * lateral * math.sqrt(f["I_w"] / f["I_z"] + f["G"] * f["I_t"] / lateral)
    m = f["M_y_Ed"] * f["gamma_M1"] / (chi(math.sqrt(plastic / critical), f["alpha_LT"]) * plastic)
    k_yy = f["C_my"] * (1 + min(y - 0.2, 0.8) * n_y)  # Table B.2
    k_zy = 1 - 0.1 * min(z, 1) * n_z / (f["C_mLT"] - 0.25)
    assert printed == pytest.approx(max(n_y + k_yy * m, n_z + k_zy * m), **PRINTED)
    (row,) = report.table("Displacements")
    sag = 5 * 8 * 6000**4 / (384 * f["E"] * f["I_y"])
    assert value(row["deflection [mm]"]) == pytest.approx(sag, rel=1e-3)
    assert [value(row["Fz [kN]"]) for row in report.table("Reactions")] == [24, 24]
    assert value(report.table("Members")[0]["My [kN m]"]) == 36


def test_a_beam_column_to_aisc_360_can_be_followed_from_the_printed_figures(checked, tmp_path):
    report = checked(beam_column(tmp_path / "m", "aisc360", "W8X31"), None)
    f, printed = report.clause("post", "axial force with bending")
    f |= report.clause("post", "buckling")[0] | report.clause("post", "bending")[0]
    n, plastic = f["N_c_Ed"] / aisc_compression(f), f["W_pl_y"] * f["f_y"]
    assert n > 0.2
    assert f["L_p"] < f["L_LT"] < f["L_r"]
    share = (f["L_LT"] - f["L_p"]) / (f["L_r"] - f["L_p"])
    inelastic = plastic - (plastic - 0.7 * f["f_y"] * f["W_el_y"]) * share  # Eq. F2-2
    amplified = f["M_y_Ed"] / (1 - f["N_c_Ed"] / euler(f, "y"))
    m = amplified / (f["phi"] * min(f["C_b"] * inelastic, plastic))
    assert printed == pytest.approx(n + 8 / 9 * m, **PRINTED)


def test_a_member_that_the_code_checks_do_not_cover_fails_and_says_why(checked, tmp_path):
    report = checked(beam_column(tmp_path / "m", "en1993", "L200x20"), None, status=3)
    assert "FAILS: the model has members that dlba's code checks do not cover" in report.summary
    assert report.table("Members")[0]["utilisation"] == "not covered"


def test_a_frames_front_is_reported_and_exported_with_its_moments(tmp_path, capsys):
    keys = study(girder(tmp_path / "m", cuts=[2.0]), {"stress": {}}, ["IPE200", "IPE220", "IPE300"])
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(keys | {"optimizer": {"name": "nses"}}))
    file = str(dlba.run(tmp_path / "s.yaml", tmp_path / "r.h5").path)
    shutil.rmtree(tmp_path / "m")
    assert main(["report", file]) == main(["report", file, "--design", "0"]) == 0
    assert main(["export", file, "-o", str(tmp_path / "d.vtu")]) == 0
    mesh = meshio.read(tmp_path / "d.vtu")
    assert mesh.cell_data["My Q"][0] == pytest.approx([40e3, 45e3])
    turn = 10e3 * 6**3 / (24 * 210e9 * 1943e-8)  # IPE200
    assert mesh.point_data["rotation Q"][0] == pytest.approx([0, turn, 0], rel=1e-3)
    capsys.readouterr()
    assert main(["export", file, "--members"]) == 0
    _, longer = csv.DictReader(capsys.readouterr().out.splitlines())
    assert (longer["section"], float(longer["largest My [N m]"])) == ("IPE200", 45e3)
    assert float(longer["utilisation"]) == pytest.approx(45e3 / 194.3e-6 / 235e6, rel=1e-3)


def cantilever(folder, limits, loads=(), **keys):
    """An upright HEB200 of 4 m. Its weak axis, with I = 2003 cm4, bends it along y."""
    bars = [(1, 2, "post", {"section": "HEB200"})]
    write_tables(folder, [(0, 0, 0), (0, 0, 4)], bars, {1: FIXED}, loads)
    problem = {"model": {"file": str(folder)}, "units": "SI", "material": STEEL, "limits": limits}
    return problem | keys


RIGIDITY = 210e9 * 2003e-8
FREQUENCY = 1.8751**2 / (2 * math.pi * 16) * math.sqrt(RIGIDITY / (7850 * 78.08e-4))
CRITICAL = math.pi**2 * RIGIDITY / 64


def test_a_frequency_is_reported_against_its_limit_without_any_loads(checked, tmp_path):
    problem = cantilever(tmp_path / "m", {"frequency": [{"mode": 1, "at_least": 8}]})
    first = checked(problem, None).table("Frequencies and stability")[0]
    assert value(first["frequency [Hz]"]) == pytest.approx(FREQUENCY, rel=1e-3)
    assert value(first["utilisation"]) == pytest.approx(800 / FREQUENCY, abs=0.1)
    study = {"format_version": 2, "problem": problem | {"sections": {"catalogue": "heb"}}}
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(study))
    file = str(dlba.run(tmp_path / "s.yaml", tmp_path / "r.h5").path)
    for more in (["--members"], ["-o", str(tmp_path / "d.vtu")], ["-o", str(tmp_path / "d.inp")]):
        assert main(["export", file, *more]) == 0
    results = dlba.load(file)
    view, _ = structure_view(results, Members(results))
    assert (results["front/sections"][0, 0], view["combinations"]) == ("HEB180", ["mode 1"])
    weak = FREQUENCY * math.sqrt(1363 / 65.25 / (2003 / 78.08))
    assert value(view["moveTexts"][0][0]) == pytest.approx(weak, rel=1e-3)


def test_a_structure_that_buckles_is_warned_of_even_without_a_limit(checked, tmp_path):
    loads = [{"node": 2, "case": "P", "fz": -1.25 * CRITICAL}]
    report = checked(cantilever(tmp_path / "m", {"stress": {}}, loads), None, 3)
    assert "critical load factor of 0.8 in P, so it is UNSTABLE" in report.summary
    report = checked(cantilever(tmp_path / "m", {"stability": {"factor": 2}}, loads), None, 3)
    (row,) = report.table("Frequencies and stability", 1)
    assert (value(row["critical factor"]), value(row["utilisation"])) == pytest.approx(
        (0.8, 250), 1e-3
    )


def test_a_second_order_study_is_reported_with_its_amplified_response(checked, tmp_path):
    loads = [{"node": 2, "case": "P", "fz": -0.5 * CRITICAL, "fy": 1e3}]
    limits = {"stress": {}, "displacement": [{"limit": 0.05, "directions": ["y"]}]}
    problem = cantilever(tmp_path / "m", limits, loads, analysis="second-order")
    report, angle = checked(problem, None), math.pi / 2 * math.sqrt(0.5)
    moment = 4e3 * math.tan(angle) / angle
    sway = (moment - 4e3) / (0.5 * CRITICAL)
    assert "of second order" in text(report.chapter("Assumptions"))
    assert report.clause("post", "stress")[0]["M_z_Ed"] == pytest.approx(1e3 * moment, rel=1e-3)
    assert value(report.table("Reactions")[0]["Mx [kN m]"]) == pytest.approx(moment / 1e3, rel=1e-3)
    assert value(report.table("Reactions", 1)[0]["error"]) < 1e-6
    assert value(report.table("Displacements")[0]["movement [mm]"]) == pytest.approx(
        1e3 * sway, 1e-3
    )
    problem["sections"] = {"catalogue": "heb", "only": ["HEB200"]}
    (tmp_path / "s.yaml").write_text(yaml.safe_dump({"problem": problem}))
    file = str(dlba.run(tmp_path / "s.yaml", tmp_path / "r.h5").path)
    assert main(["export", file, "-o", str(tmp_path / "d.vtu")]) == main(["report", file]) == 0
    mesh = meshio.read(tmp_path / "d.vtu")
    assert mesh.point_data["displacement P"][1, 1] == pytest.approx(sway, rel=1e-3)
    assert mesh.cell_data["Mz P"][0] == pytest.approx([moment], rel=1e-3)
