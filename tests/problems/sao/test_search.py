"""What `sao` finds, against enumeration, hand calculation, published optima and its peer."""

import itertools
import json

import numpy as np
import pytest

import dlba
import dlba.driver.launch
from benchmarks.classics import BEST_KNOWN
from benchmarks.fully_stressed import fully_stressed
from benchmarks.generated import roof, tower
from dlba.errors import SolverError
from dlba.optimizers.protocol import Evaluations
from dlba.optimizers.ranking import nondominated
from dlba.problems.sao import approximation
from dlba.problems.sao.path import Advance
from dlba.problems.sao.sensitivities import Analysis
from dlba.study.build import build_optimizer, build_problem
from dlba.study.reader import read_study
from dlba.study.schema import Study
from tests.problems.sizing.textbook import drive, evaluate, one_bar, solve
from tests.support import dlba as command

RANDOM = {
    "variables": [{"of": "load", "cov": 0.15}, {"of": "area", "cov": 0.05}],
    "samples": 8,
    "validation_samples": 0,
}


def searched(study):
    """The problem, and all that the search kept."""
    if isinstance(study, dict):
        study = Study.model_validate({"format_version": 2} | study)
    problem, kept = build_problem(study), []
    search = build_optimizer(study, problem, 1)
    while not search.done:
        kept.append(drive(problem, search.advance()).evaluations)
    return problem, Evaluations.join(kept)


def lightest(found):
    feasible = found[found.feasible]
    return feasible[feasible.objectives[:, :1].argmin(axis=0)]


def changed(keys, **problem):
    return keys | {"problem": keys["problem"] | problem}


def saved(folder, keys):
    (folder / "study.yaml").write_text(json.dumps(keys))
    return folder / "study.yaml"


@pytest.mark.parametrize("name", BEST_KNOWN)
def test_the_classics_reach_their_published_weights(name):
    _, found = searched(read_study(name, ["optimizer.name=sao"]))
    tolerance = 0.005 if "discrete" in name else 0.001
    assert lightest(found).objectives[0, 0] == pytest.approx(BEST_KNOWN[name], rel=tolerance)


def test_one_bar_gets_the_area_that_its_force_needs():
    _, found = searched(one_bar(force=470e3))
    assert lightest(found).designs[0, 0] == pytest.approx(470e3 / 235e6, rel=1e-4)


@pytest.mark.parametrize("keys", [tower(4, seed=1, drift=5000), roof(4, seed=2, span_ratio=3000)])
def test_other_towers_and_roofs_are_lighter_than_fully_stressed_where_they_deflect(keys):
    problem, found = searched(keys)
    best = lightest(found)
    assert evaluate(problem, best.designs).evaluations.feasible.all()
    assert best.objectives[0, 0] < 0.97 * fully_stressed(problem.model)[0]


def test_every_member_of_a_roof_is_sized_and_passes_by_hand():
    keys = changed(roof(8, seed=3), sizing={"per": "member"})
    keys["problem"]["limits"]["buckling"]["curve"] = "euler"
    problem, found = searched(keys)
    model, best = problem.model, lightest(found)
    assert model.variables.count == 512 > approximation.MOST_COUPLED
    assert best.objectives[0, 0] < fully_stressed(model)[0]
    truss, names = model.structure, model.variables.section_names(best.designs, np.arange(512))[0]
    outer, wall = np.array([name.split("x") for name in names], dtype=float).T / 1000
    areas, inertias = (
        np.pi * (outer - wall) * wall,
        np.pi / 64 * (outer**4 - (outer - 2 * wall) ** 4),
    )
    cases = {case.name: case.forces.copy() for case in truss.cases}
    for ends in truss.bars.T:
        np.add.at(cases["DEAD"][:, 2], ends, -7850 * 9.80665 * areas * truss.lengths / 2)
    worst = {}
    for name, terms in keys["problem"]["combinations"].items():
        loads = sum(factor * cases[case] for case, factor in terms.items())
        moved, forces = solve(truss.coordinates, truss.bars, 210e9 * areas, truss.held, loads)
        euler = -forces * truss.lengths**2 / (np.pi**2 * 210e9 * inertias)
        members = max(euler.max(), (np.abs(forces) / areas).max() / 355e6)
        limit = keys["problem"]["limits"]["displacement"][0]["limit"]
        worst[name] = np.abs(moved[:, 2]).max() / limit if name == "S" else members
    assert 0.98 < max(worst.values()) <= 1


def few_designs(**problem):
    """A tower of three groups with nine areas each, which can all be tried."""
    areas = np.geomspace(1e-4, 2e-3, 9).round(6).tolist()
    return changed(tower(1, seed=4), sections={"areas": areas, "inertia_factor": 3}, **problem)


def everything(problem):
    found = evaluate(problem, list(itertools.product(range(9), repeat=3))).evaluations
    return found[found.feasible]


@pytest.mark.parametrize("at", ["mean", "nominal"])
@pytest.mark.parametrize("response", ["displacement", "stress", "utilisation"])
def test_no_design_of_a_front_is_much_heavier_than_need_be(at, response):
    keys = few_designs(response={"of": response}) | {
        "uncertainty": RANDOM,
        "optimizer": {"designs": 5},
    }
    keys["problem"]["limits"]["at"] = at
    problem, found = searched(keys)
    weights, scatters = everything(problem).objectives.T
    front = found.objectives[found.feasible]
    front = front[nondominated(front)]
    assert len(np.unique(front, axis=0)) >= 4
    assert front[:, 0].min() == pytest.approx(weights.min())
    assert front[:, 1].min() < front[:, 1].max() / 2
    for weight, scatter in front:
        assert weight <= 1.02 * weights[scatters <= scatter * (1 + 1e-5)].min()


def test_a_lighter_kind_of_design_spreads_to_the_stiff_end_of_the_front(monkeypatch):
    """Made-up descents keep the kind of their start, which the first area tells. The scout finds
    the kind that weighs twice as much, and so do the paths that start near it."""

    def descend(task, space, items, results):
        results[:] = items
        for path in results:
            is_heavy = path["scout"] or (path["bound"] and path["design"][0] > 1.5e-9)
            scatter = 0.25 if path["scout"] else (path["bound"] or 1.0) * (1 - 1e-6 * is_heavy)
            area = 1e-3 * (1 + bool(is_heavy)) / scatter**0.5
            path["best"] = 1e-9 * (1 + bool(is_heavy)), area, area
            path["measured"]["response"] = 0
            path["measured"]["response"][0] = scatter * 8**0.5
            path["merit"] = space.model.weights(path["best"][None])[0]
            path["scatter"], path["excess"], path["full"], path["done"] = scatter, 0, True, True

    monkeypatch.setattr(Advance, "perform", descend)
    keys = changed(tower(1, seed=4), sections={"area_range": [1e-9, 1], "inertia_factor": 3})
    _, found = searched(keys | {"uncertainty": RANDOM, "optimizer": {"designs": 10}})
    weights, scatters = found.objectives[nondominated(found.objectives)].T
    assert np.sort(scatters) == pytest.approx(np.geomspace(0.25, 1, 10), rel=1e-4)
    assert weights * scatters**0.5 == pytest.approx(weights.min(), rel=1e-4)


@pytest.mark.parametrize("most", [1, 2])
def test_few_different_sections_give_the_lightest_such_design(most):
    problem, found = searched(few_designs(sizing={"max_sections": most}))
    assert len(set(lightest(found).designs[0])) <= most
    assert lightest(found).objectives[0, 0] == pytest.approx(everything(problem).objectives.min())


def test_few_different_sections_hold_for_many_variables():
    _, free = searched(changed(roof(8, seed=3), sizing={"per": "member"}))
    _, found = searched(changed(roof(8, seed=3), sizing={"per": "member", "max_sections": 5}))
    assert len(set(lightest(found).designs[0])) == 5
    assert 1 < lightest(found).objectives[0, 0] / lightest(free).objectives[0, 0] < 1.3


def test_listed_and_continuous_groups_mix():
    keys = tower(2, seed=5, drift=900)
    ranged = {"sections": {"area_range": [1e-4, 1e-2], "inertia_factor": 3}}
    _, found = searched(
        changed(
            keys,
            groups={
                "LEG*": ranged,
                "RING1": {"sections": {"catalogue": "chs-en10210", "only": ["76.1x3.2"]}},
            },
        )
    )
    assert -1e-3 < lightest(found).constraints.max() <= 0


def test_where_no_section_is_enough_the_nearest_design_names_group_and_limit(tmp_path):
    keys = one_bar(force=470e3, sections={"areas": [5e-4, 1e-3]}) | {"format_version": 2}
    results = dlba.run(saved(tmp_path, keys), tmp_path / "out.h5")
    assert len(results.designs) == 0
    assert results["evaluations/constraints"].tolist() == [[pytest.approx(1.0)]]
    said = command("status", "out.h5", cwd=tmp_path).stdout
    assert all(word in said for word in ("bar", "200 %")), said


@pytest.mark.parametrize("name", ["sao", "nses", "de", "pso", "omid", "cbo"])
def test_any_optimiser_starts_from_a_given_design(name, tmp_path):
    given = [33.5, 1.62, 22.9, 14.2, 1.62, 1.62, 7.97, 22.9, 22.0, 1.62]  # the published optimum
    rows = "".join(f"A{number},{area}\n" for number, area in enumerate(given, 1))
    (tmp_path / "start.csv").write_text(f"group,section\n{rows}")
    keys = [
        f"optimizer.name={name}",
        f"optimizer.start={tmp_path}/start.csv",
        "optimizer.budget=150",
    ]
    results = dlba.run("ten-bar-discrete", tmp_path / "out.h5", overrides=keys)
    assert results.objectives[0, 0] == pytest.approx(5490.74, abs=0.01)


def test_an_old_study_with_many_groups_gets_a_hint(tmp_path):
    keys = tower(7) | {"format_version": 1, "optimizer": {"parents": 4, "budget": 4}}
    assert "optimizer.name=sao" in " ".join(
        dlba.run(saved(tmp_path, keys), tmp_path / "a.h5")["notices"]
    )


def test_one_seed_gives_one_front_on_any_ranks_and_after_a_stop(tmp_path, monkeypatch):
    keys = changed(roof(8, seed=3), sizing={"per": "member"})
    study = saved(tmp_path, keys | {"uncertainty": RANDOM, "optimizer": {"designs": 3}})
    alone = dlba.run(study, tmp_path / "alone.h5")
    assert len(alone.designs) == 3
    add = dlba.driver.launch.Launch.add

    def stopping(launch, outcome, generation, states):
        add(launch, outcome, generation, states)
        if generation == 5:
            raise dlba.Stopped("a test")

    with monkeypatch.context() as patch, pytest.raises(dlba.Stopped):
        patch.setattr(dlba.driver.launch.Launch, "add", stopping)
        dlba.run(study, tmp_path / "ranks.h5")
    done = command("run", study, "-o", "ranks.h5", ranks=3, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert np.array_equal(dlba.load(tmp_path / "ranks.h5").designs, alone.designs)


def test_rank_groups_solve_by_feti_for_the_same_design(tmp_path):
    study = saved(tmp_path, roof(6, seed=6, span_ratio=900))
    alone = dlba.run(study, tmp_path / "alone.h5")
    wide = "--set=balancer={strategy: fixed, group_size: 2}"
    done = command("run", study, "-o", "wide.h5", wide, ranks=2, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    results = dlba.load(tmp_path / "wide.h5")
    assert set(results["schedule/ranks"]) == {2}
    assert np.array_equal(results.designs, alone.designs)


def test_the_reduced_basis_leaves_the_last_word_to_the_full_model():
    keys = [
        "problem.model.bays=[20, 12]",
        "problem.combinations.ULS.G=10",
        "optimizer={name: sao, designs: 3}",
    ]
    problem, found = searched(read_study("hangar", keys))
    assert problem.method == "reduced"
    true = drive(problem, problem.verify(found.designs)).evaluations
    assert true.feasible.all()
    assert found.objectives == pytest.approx(true.objectives, rel=1e-5)
    assert found.constraints == pytest.approx(true.constraints, abs=1e-5)


def test_a_failed_analysis_ends_one_path_and_all_failing_ends_the_run(monkeypatch):
    analyse = Analysis.of

    def failing(evaluator, design, always=False):
        if always or design[0] == first[0]:
            raise SolverError("not definite")
        return analyse(evaluator, design)

    study = read_study("ten-bar", ["optimizer.name=sao"])
    first = build_optimizer(study, build_problem(study), 1).state()["design"][0]
    monkeypatch.setattr(Analysis, "of", failing)
    weight = lightest(searched(study)[1]).objectives[0, 0]
    assert min(abs(weight - 5060.85), abs(weight - 5076.67)) < 1  # its two known local optima
    monkeypatch.setattr(Analysis, "of", lambda *arguments: failing(*arguments, always=True))
    with pytest.raises(SolverError, match="sao cannot go on: not definite"):
        searched(study)


def test_a_search_that_gives_up_far_below_its_result_says_so(tmp_path, monkeypatch):
    keys = ["problem.model.bays=[30, 16]", "problem.objectives=[weight]"]
    keys += ["uncertainty.validation_samples=0", "problem.combinations.ULS.Q=0.5"]
    settled = dlba.run("hangar-members", tmp_path / "a.h5", overrides=keys)
    monkeypatch.setattr("dlba.problems.sao.path._MOST_STEPS", 1)
    monkeypatch.setattr("dlba.problems.sao.path._MOST_REPAIRS", 0)
    cut = dlba.run("hangar-members", tmp_path / "b.h5", overrides=keys)
    assert cut.objectives[0, 0] > 1.1 * settled.objectives[0, 0]
    assert ["did not settle" in " ".join(r["notices"]) for r in (settled, cut)] == [False, True]
