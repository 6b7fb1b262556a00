import json

import pytest

from dlba.cli.main import main


def test_the_plan_lists_its_phases(capsys):
    assert main(["plan", "--ranks=2", "--analyses=5", "--times=1=1.0,2=0.6,4=0.1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {
        "makespan": 2.6,
        "lower_bound": 2.5,
        "phases": [
            [{"ranks": 1, "groups": 2, "analyses": 2}],
            [{"ranks": 2, "groups": 1, "analyses": 1}],
        ],
    }


def test_the_text_gives_the_makespan_and_the_bound(capsys):
    main(["plan", "--ranks=2", "--analyses=5", "--times=1=1.0,2=0.6"])
    assert "Makespan 2.6 s; no plan can beat 2.5 s." in capsys.readouterr().out


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("--times=1=0", "RANKS=SECONDS"),
        ("--times=1=nan", "RANKS=SECONDS"),
        ("--times=1.0", "RANKS=SECONDS"),
        ("--times=0=1", "not a number of ranks"),
        ("--times=1=1,1=2", "given twice"),
        ("--ranks=-1", "not a number of ranks"),
        ("--analyses=2.5", "not a whole number"),
    ],
)
def test_a_bad_argument_is_named(capsys, argument, message):
    with pytest.raises(SystemExit, match="2"):
        main(["plan", "--ranks=2", "--analyses=5", "--times=1=1", argument])
    assert message in capsys.readouterr().err


def test_times_for_no_size_that_fits_are_refused(capsys):
    assert main(["plan", "--ranks=2", "--analyses=5", "--times=4=1"]) == 2
    assert "no group size that fits" in capsys.readouterr().err
