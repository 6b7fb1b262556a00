import json
import os
import pty
import subprocess

import pytest

import dlba
from tests import support
from tests.toy import write_toy


@pytest.fixture(autouse=True)
def toy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_toy(tmp_path)


def test_progress_goes_to_standard_error_and_the_picks_to_standard_output_once():
    done = support.dlba("run", "toy.yaml", ranks=2)
    results = dlba.load("toy.h5")
    assert done.returncode == 0
    assert done.stderr.count("Running toy on 2 ranks") == done.stdout.count("compromise") == 1
    assert "\r" not in done.stderr
    [row] = [line.split()[2:] for line in done.stdout.splitlines() if line.startswith("near [m2]")]
    picked = results.objectives[list(results.picks.values()), 0]
    assert list(map(float, row)) == pytest.approx(picked, rel=1e-6)


def test_ranks_starts_the_launcher_and_passes_every_option_on(tmp_path):
    (tmp_path / "a b.h5").write_text("old")
    options = ["--output", "a b.h5", "--set", "seed=5", "--fresh", "--time-limit", "1h", "--json"]
    answer = json.loads(support.dlba("run", "toy.yaml", "--ranks", "2", *options).stdout)
    results = dlba.load("a b.h5")
    assert (answer["status"], answer["designs"]) == ("complete", len(results.designs))
    assert answer["seconds"] > 0
    assert (results.study["seed"], results["launches/ranks"].tolist()) == (5, [2])


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["--set", "optimizer.generation=3"], "Did you mean"),
        (["--time-limit", "soon"], "'soon' is no time"),
        (["--ranks", "2"], "leave it out"),
        (["-o", "toy.py"], "not a results file"),
    ],
)
def test_bad_input_under_mpirun_is_said_once_and_exits_with_2(arguments, told):
    done = support.dlba("run", "toy.yaml", *arguments, ranks=2)
    assert (done.returncode, done.stderr.count(told)) == (2, 1), done.stderr
    assert "Traceback" not in done.stderr


def test_bad_input_that_only_another_rank_meets_ends_all(tmp_path):
    with (tmp_path / "toy.py").open("a") as code:
        code.write("from mpi4py import MPI\nassert MPI.COMM_WORLD.rank == 0, 'no licence here'\n")
    done = support.dlba("run", "toy.yaml", ranks=2)
    assert (done.returncode, done.stderr.count("no licence here")) == (2, 1)
    assert "on rank 1" in done.stderr


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("ULS: {G:", "ULS: {DEAD:", "problem.combinations.ULS"),
        ("of: modulus", "of: stiffness", "uncertainty.variables.2.of"),
        ("name: nses", "name: pso", "optimizer.name"),
    ],
)
def test_a_fault_that_shows_only_beside_the_model_names_its_line(tmp_path, old, new, key):
    text = (support.ROOT / "configs/hangar.yaml").read_text().replace("109, 59", "6, 4")
    line = text[: text.index(old)].count("\n") + 1
    (tmp_path / "mine.yaml").write_text(text.replace(old, new))
    with pytest.raises(dlba.InputError, match=f"^mine.yaml, line {line}: {key}"):
        dlba.run("mine.yaml")


def test_a_readers_warning_is_said_once(tmp_path):
    deck = (support.ROOT / "configs/tower.inp").read_text()
    (tmp_path / "mast.inp").write_text(f"** Höhe\n{deck}", "cp1252")
    done = support.dlba("analyse", "mast.inp", ranks=2)
    assert done.stderr.count("not UTF-8") == done.stderr.count("dlba: warning: mast.inp") == 1


def test_a_name_that_the_locale_lacks_is_spelt_out(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    done = support.dlba("run", "toy.yaml", "-o", "Höhe.h5")
    assert (done.returncode, done.stdout[:19]) == (0, r"H\xf6he.h5: complet"), done.stderr


def test_a_time_limit_exits_with_75():
    done = support.dlba("run", "toy.yaml", "--fresh", "--time-limit", "0", "--json")
    assert (done.returncode, json.loads(done.stdout)["status"]) == (75, "stopped")
    assert "again without --fresh" in done.stderr


def test_the_python_call_gives_every_rank_the_results():
    script = "import dlba; print(end=f'{dlba.run(\"toy.yaml\").objectives.sum()};')"
    sums = support.python("-c", script, ranks=2).stdout.split(";")[:-1]
    assert list(map(float, sums)) == [dlba.load("toy.h5").objectives.sum()] * 2


@pytest.mark.parametrize(("options", "ranks"), [(["--ranks", "2"], None), ([], 1)])
def test_a_terminal_gets_the_bar_even_through_the_launcher(options, ranks):
    screen, terminal = pty.openpty()
    command = support.command("-m", "dlba", "run", "toy.yaml", *options, ranks=ranks)
    environment = {**support.environment(), "TERM": "xterm"}
    subprocess.run(command, env=environment, stderr=terminal, timeout=120, check=True)
    shown = os.read(screen, 100_000).decode()
    os.close(screen)
    os.close(terminal)
    assert "\rgeneration 0 " in shown
