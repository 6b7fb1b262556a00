import json
import os
import select
import tempfile

import pytest

from dlba.errors import InputError
from tests.problems.user.simulations import evaluate, program_problem

ANSWER = "\njson.dump({'y': x * x}, open('output.json', 'w'))"


def test_each_run_has_a_new_folder_that_is_removed_afterwards(tmp_path, monkeypatch):
    runs = tmp_path / "runs"
    runs.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(runs))
    (tmp_path / "mesh").mkdir()
    (tmp_path / "mesh" / "part.txt").write_text("3")
    source = (
        "assert sorted(os.listdir()) == ['input.json', 'mesh', 'model.py']\n"
        f"assert os.path.dirname(os.getcwd()) == {str(runs)!r}\n"
        "x += int(open('mesh/part.txt').read()); open('mesh/part.txt', 'w').write('spoilt')"
    )
    outcome = evaluate(
        program_problem(tmp_path, source + ANSWER, files=["model.py", "mesh"]), [1, 2]
    )
    assert outcome.reasons == {}
    assert outcome.evaluations.objectives[:, 0].tolist() == [16, 25]
    assert list(runs.iterdir()) == []


def test_arguments_arrive_as_written(tmp_path):
    arguments = ["two words", "$HOME", "*", "; exit 1", "`false`", "", "> out"]
    source = f"assert sys.argv[1:] == {json.dumps(arguments)}" + ANSWER
    problem = program_problem(tmp_path, source, command=["python", "model.py", *arguments])
    assert evaluate(problem, [1]).reasons == {}


def test_a_program_among_the_files_is_run_from_its_copy(tmp_path):
    (tmp_path / "solver").write_text("#!/bin/sh\necho '{\"y\": 4}' > output.json")
    (tmp_path / "solver").chmod(0o755)
    problem = program_problem(tmp_path, "", command=["./solver"], files=["solver"])
    assert evaluate(problem, [1]).evaluations.objectives[0, 0] == 4


def test_the_program_is_not_taken_for_one_of_the_ranks(tmp_path, monkeypatch):
    monkeypatch.setenv("PMIX_RANK", "3")
    monkeypatch.setenv("LICENCE_SERVER", "here")
    source = "assert 'PMIX_RANK' not in os.environ and os.environ['LICENCE_SERVER'] == 'here'"
    assert evaluate(program_problem(tmp_path, source + ANSWER), [1]).reasons == {}


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("sys.exit('no \\x1b licence')", r"exit status 1; it last printed 'no \x1b licence'"),
        ("os.kill(os.getpid(), 9)", "killed by signal 9"),
        ("sys.exit()", "it wrote no output.json"),
        ("open('output.json', 'w').write('y = 1'); sys.exit()", "output.json is not JSON"),
        ("x = float('nan')", "output 'y' is nan"),
    ],
)
def test_a_failure_has_its_reason_and_spares_the_next_design(tmp_path, statement, reason):
    outcome = evaluate(program_problem(tmp_path, f"if x == 2: {statement}" + ANSWER), [2, 3])
    assert outcome.reasons[0].startswith(reason)
    assert outcome.evaluations.failed.tolist() == [True, False]


def test_a_time_out_kills_the_program_and_its_children(tmp_path):
    # A pipe reaches its end only once every process that holds it open has gone.
    os.mkfifo(tmp_path / "pipe")
    pipe = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    script = 'exec > "$0"; sleep 100 & echo started; wait'
    command = ["sh", "-c", script, str(tmp_path / "pipe")]
    outcome = evaluate(program_problem(tmp_path, "", command=command, timeout=1), [1])
    assert outcome.reasons == {0: "timed out after 1 s"}
    assert os.read(pipe, 99) == b"started\n"
    assert select.select([pipe], [], [], 30)[0] and os.read(pipe, 99) == b""
    os.close(pipe)


def test_the_inputs_change_with_the_files(tmp_path):
    problems = [program_problem(tmp_path, source) for source in ("", "", "pass")]
    first, same, other = (p.inputs()["model/code_digest"].values[0] for p in problems)
    assert first == same != other


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"command": ["python model.py"]}, "separate list items"),
        ({"command": ["./model.py"]}, "not an executable"),
        ({"command": ["./unlisted"]}, "entry in problem.files"),
        ({"files": ["absent.inp"]}, "no file or folder .*absent.inp"),
        ({"files": ["model.py", "model.py"]}, "must differ"),
    ],
)
def test_a_program_that_cannot_run_is_refused_before_any_work(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        program_problem(tmp_path, "", **keys)
