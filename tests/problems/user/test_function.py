import json

import pytest

from dlba.errors import InputError
from tests.problems.user.simulations import evaluate, function_problem
from tests.support import python


def at_two(statement):
    return (
        "import sys, numpy\n"
        "def f(d, s, g):\n"
        f"    if d['x'] == 2:\n        {statement}\n"
        "    return {'y': numpy.array([d['x']], 'float32'), 'unused': float('nan')}"
    )


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("raise KeyError('mesh')", "KeyError: 'mesh' (model.py, line 4)"),
        ("sys.exit(3)", "SystemExit: 3 (model.py, line 4)"),
        ("return {'y': numpy.nan}", "output 'y' is nan"),
        ("return {'y': -numpy.inf}", "output 'y' is -inf"),
        ("return {'y': 10**400}", "output 'y' is 1000"),
        ("return {'y': '1.0'}", "output 'y' is '1.0', not a number"),
        ("return {'y': numpy.complex128(1)}", "output 'y' is (1+0j), not a number"),
        ("return {'Y': 1}", "it gave no output 'y', only ['Y']"),
        ("return 1.0", "it gave float, not a mapping"),
    ],
)
def test_a_failure_has_its_reason_and_spares_the_other_designs(tmp_path, statement, reason):
    outcome = evaluate(function_problem(tmp_path, at_two(statement)), [1, 2, 3])
    assert outcome.reasons[1].startswith(reason)
    assert outcome.evaluations.failed.tolist() == [False, True, False]
    assert outcome.evaluations.objectives[[0, 2], 0].tolist() == [1, 3]


def test_a_time_out_gets_through_the_functions_own_handler(tmp_path):
    endless = "while True:\n            try: sum(range(9999))\n            except Exception: pass"
    outcome = evaluate(function_problem(tmp_path, at_two(endless), timeout=0.5), [2, 3])
    assert outcome.reasons == {0: "timed out after 0.5 s"}


def test_what_the_function_prints_stays_off_standard_output(tmp_path, capsys):
    evaluate(function_problem(tmp_path, "print('loaded')\n" + at_two("print('called')")), [2])
    assert capsys.readouterr() == ("", "loaded\ncalled\n")


def test_a_file_can_define_dataclasses_and_import_its_neighbours(tmp_path):
    (tmp_path / "neighbour_of_the_model.py").write_text("SLOPE = 7")
    source = (
        "from __future__ import annotations\nimport dataclasses, neighbour_of_the_model as n\n"
        "@dataclasses.dataclass\nclass Line: slope: float\n"
        "def f(d, s, g): return {'y': Line(n.SLOPE).slope * d['x']}"
    )
    assert evaluate(function_problem(tmp_path, source), [2]).evaluations.objectives[0, 0] == 14


def test_a_function_is_found_in_an_installed_module(tmp_path, monkeypatch):
    (tmp_path / "installed_model.py").write_text("def g(d, s, g): return {'y': 5}")
    monkeypatch.syspath_prepend(tmp_path)
    problem = function_problem(tmp_path, "", function="installed_model:g")
    assert evaluate(problem, [2]).evaluations.objectives[0, 0] == 5


def test_the_inputs_change_with_the_code(tmp_path):
    problems = [function_problem(tmp_path, at_two(code)) for code in ("pass", "pass", "d = s")]
    first, same, other = (p.inputs()["model/code_digest"].values[0] for p in problems)
    assert first == same != other


@pytest.mark.parametrize(
    ("source", "function", "words"),
    [
        ("", "absent.py:f", "there is no file .*absent.py"),
        ("", "absent.module:f", "No module named 'absent'$"),
        ("def f(:", "model.py:f", r"SyntaxError: .*\(model.py, line 1\)$"),
        ("\n1 / 0", "model.py:f", r"ZeroDivisionError: .*\(model.py, line 2\)$"),
        ("f = 1", "model.py:f", "defines no function 'f'"),
        ("def f(x): pass", "model.py:f", r"def f\(design, sample, group\)"),
    ],
)
def test_code_that_cannot_be_called_is_refused_before_any_work(tmp_path, source, function, words):
    with pytest.raises(InputError, match=words):
        function_problem(tmp_path, source, function=function)


ON_A_GROUP = """
import json, pathlib, sys
from mpi4py.MPI import COMM_WORLD as world
from dlba.problems.user import function
from tests.problems.user.simulations import evaluate, function_problem
function.GRACE = float(sys.argv[2])
folder = pathlib.Path(str(world.rank))
folder.mkdir()
outcome = evaluate(function_problem(folder, sys.argv[1]), [1, 2, 3], world)
seen = world.gather([outcome.reasons, outcome.evaluations.objectives[[0, 2], 0].tolist()])
world.rank or print(json.dumps(seen))
"""


@pytest.mark.parametrize("ranks", [2, 3])
def test_a_group_agrees_on_one_ranks_failure_and_goes_on_cleanly(tmp_path, ranks):
    # The failed call leaves a message unreceived, which the next call must not get.
    source = (
        "def f(d, s, g):\n"
        "    if g.rank == 0: g.send(d['x'], 1)\n"
        "    if d['x'] == 2: return {'y': 1 / (g.rank - 1)}\n"
        "    total = g.allreduce(g.recv() if g.rank == 1 else 10)\n"
        "    return None if g.rank else {'y': total}"
    )
    done = python("-m", "mpi4py", "-c", ON_A_GROUP, source, 60, ranks=ranks, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    reasons = {"1": "rank 1: ZeroDivisionError: division by zero (model.py, line 3)"}
    others = 10 * (ranks - 1)
    assert json.loads(done.stdout) == [[reasons, [others + 1, others + 3]]] * ranks


def test_ranks_left_waiting_for_a_failed_one_end_the_job(tmp_path):
    source = "def f(d, s, g): return {'y': g.allreduce(1 / (1 - g.rank))}"
    done = python("-m", "mpi4py", "-c", ON_A_GROUP, source, 0.2, ranks=2, cwd=tmp_path)
    assert done.returncode != 0
    assert "failed on rank 1 of its group (ZeroDivisionError" in done.stderr
