import json
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from dlba.cli.common import Reply
from dlba.cli.main import COMMANDS, main
from dlba.errors import DlbaError, InputError, Stopped
from dlba.threads import VARIABLES
from tests import support


@pytest.fixture
def answering(monkeypatch):
    """Make `dlba plan` give this reply, or raise it."""

    def answer_with(answer):
        def execute(_):
            if isinstance(answer, Reply):
                return answer
            raise answer

        command = SimpleNamespace(configure=lambda _: None, execute=execute)
        monkeypatch.setitem(sys.modules, "dlba.cli.plan", command)

    monkeypatch.setattr("dlba.cli.main.default_to_one_thread", lambda: None)
    return answer_with


def test_help_lists_every_command_and_loads_no_heavy_library():
    done = support.python("-X", "importtime", "-m", "dlba", "--help")
    assert done.returncode == 0
    assert set(COMMANDS) <= set(done.stdout.split())
    loaded = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "argparse" in loaded
    assert not loaded & {"numpy", "h5py", "pydantic", "rich", "mpi4py"}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_and_json(command, capsys, answering):
    with pytest.raises(SystemExit) as exit:
        main([command, "--help"])
    assert exit.value.code == 0
    assert "--json" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("error", "status"),
    [(DlbaError("why"), 1), (OSError("why"), 1), (InputError("why"), 2), (Stopped("why"), 75)],
)
def test_an_error_is_one_line_and_its_exit_status(answering, capsys, error, status):
    answering(error)
    assert main(["plan", "--json"]) == status
    out, err = capsys.readouterr()
    assert err.endswith(": why\n")
    assert err.count("\n") == 1
    assert json.loads(out)["message"] == "why"


@pytest.mark.parametrize(
    ("argv", "told"),
    [
        (["analyze", "hangar"], "Did you mean analyse?"),
        (["run", "hangar", "--generations", "5"], "--set optimizer.generations=50"),
    ],
)
def test_a_mistaken_command_line_gets_its_cure(answering, capsys, argv, told):
    with pytest.raises(SystemExit) as exit:
        main(argv)
    assert exit.value.code == 2
    assert told in capsys.readouterr().err.splitlines()[-1]


def test_json_is_strict_and_text_cannot_steer_the_terminal(answering, capsys):
    answering(Reply({"a": np.array([1, np.nan]), "b": "NaN", "c": np.int64(3)}, "é\x1b[2J\rx\n"))
    main(["plan", "--json"])
    main(["plan"])
    assert capsys.readouterr().out == '{"a": [1.0, null], "b": "NaN", "c": 3}\né\\x1b[2J\\rx\n'


def test_the_command_gives_every_numerical_library_one_thread(monkeypatch):
    for name in VARIABLES:
        monkeypatch.delenv(name, raising=False)
    script = (
        "from dlba.cli.main import main; main(['status', 'none.h5']); import scipy.linalg;"
        "import threadpoolctl; print({p['num_threads'] for p in threadpoolctl.threadpool_info()})"
    )
    assert support.python("-c", script).stdout == "{1}\n"
