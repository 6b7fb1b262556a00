"""A cantilever whose limits hold, under loads near and above Euler's."""

import json

import numpy as np
import pytest

import dlba
from dlba.cli.main import main
from dlba.problems.sizing import stability
from dlba.problems.sizing.given import design_vector
from dlba.results.stability import stability_warning
from dlba.solvers import eigen
from dlba.study.build import build_problem
from dlba.study.reader import read_study
from tests.problems.sizing.test_frames import IY, E, L
from tests.problems.sizing.test_global_limits import post
from tests.problems.sizing.textbook import drive

EULER = np.pi**2 * E * IY / (2 * L) ** 2


def study(folder, factor, **more):
    problem = {
        "model": {"file": str(post(folder, EULER / factor, 10.0))},
        "units": "SI",
        "sections": {"catalogue": "ipe"},
        "limits": {"displacement": [{"limit": 1.0}]},
    }
    path = folder / "post.yaml"
    path.write_text(json.dumps({"format_version": 2, "problem": problem, **more}))
    return path


@pytest.mark.parametrize("factor", [0.5, 4.0])
def test_a_check_gives_the_critical_factor_and_fails_below_one(tmp_path, capsys, factor):
    status = main(["check", str(study(tmp_path, factor)), "--design", "IPE300", "--json"])
    assert status == (3 if factor < 1 else 0)
    found = json.loads(capsys.readouterr().out)
    assert found["critical_factor"] == pytest.approx(factor, rel=1e-3)
    assert any("UNSTABLE" in text for text in found["warnings"]) == (factor < 1)
    main(["check", str(study(tmp_path, factor)), "--design", "IPE300"])
    last = capsys.readouterr().out.splitlines()[-1]
    assert last.startswith("UNSTABLE" if factor < 1 else "PASSES")


def test_an_unstable_front_is_called_so_wherever_it_is_shown(tmp_path, capsys):
    file = dlba.run(study(tmp_path, 4.0), tmp_path / "post.h5").path
    assert main(["status", str(file), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["critical_factor"] == pytest.approx([4 * 80.14e-8 / IY], rel=5e-3)  # IPE80
    assert "UNSTABLE" in found["warnings"][0]
    assert main(["export", str(file), "--design", "0"]) == 0
    assert "UNSTABLE" in capsys.readouterr().err
    for options in ([], ["--design", "0"]):
        page = tmp_path / f"page{len(options)}.html"
        assert main(["report", str(file), *options, "-o", str(page)]) == 0
        assert "UNSTABLE" in page.read_text()


def test_designs_that_were_not_examined_are_named(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(stability, "_AFFORDABLE", 0)
    random = {"variables": [{"of": "load", "cov": 0.1}], "validation_samples": 0}
    results = dlba.run(study(tmp_path, 500.0, uncertainty=random), tmp_path / "post.h5")
    other = min(set(range(len(results.designs))) - set(results.picks.values()))
    main(["status", str(results.path)])
    assert "examined for 3 designs only" in capsys.readouterr().out
    main(["export", str(results.path), "--design", str(other)])
    assert f"did not examine design {other}" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("code", "analysis", "is_frame", "factor", "words"),
    [
        ("en1993", "first-order", True, 9.9, "below 10"),
        ("en1993", "first-order", True, 10.1, None),
        ("en1993", "second-order", True, 2.0, None),
        ("en1993", "second-order", True, 0.9, "UNSTABLE"),
        ("aisc360", "first-order", False, 2.9, "below 3"),
        ("aisc360", "first-order", True, 6.0, "20 % larger"),
        ("aisc360", "first-order", False, 6.0, None),
        ("aisc360", "first-order", True, 11.1, None),
        (None, "first-order", True, 1.1, None),
    ],
)
def test_a_code_says_where_a_first_order_analysis_ends(code, analysis, is_frame, factor, words):
    problem = {"limits": {"code": code and {"name": code}}, "analysis": analysis}
    found = stability_warning(problem, is_frame, "design 0", factor, "ULS")
    assert [words in text for text in found] == [True] * bool(words)


def test_stability_governs_the_bundled_sway_frame(tmp_path):
    results = dlba.run("sway-frame", tmp_path / "frame.h5")
    assert results.columns("front/constraints")[results.constraints.argmax()] == "stability"
    assert 10 <= results["front/critical_factors"].min() < 10.5


def test_loads_that_hardly_compress_anything_have_the_dense_solvers_factor(monkeypatch):
    problem = build_problem(read_study("portal-hall"))
    sections = "HEA220,IPE360,HEA260,IPE450,SHS150x5,SHS80x3.2,SHS80x3.2"
    design = design_vector(problem.model, sections, "design")[None]

    def inverses():
        return 1 / drive(problem, problem.examine(design, [0]))["front/critical_factors"].values

    found = inverses()
    monkeypatch.setattr(eigen, "MOST_DENSE", 10_000)
    assert 0 < inverses().min() < 1e-5
    assert found == pytest.approx(inverses(), rel=1e-3, abs=1e-8)
