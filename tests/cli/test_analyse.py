import json

import pytest

from tests.support import dlba

TABLES = {
    "nodes.csv": "id,x,y,z\n10,0,0,0\n20,3,4,0\n30,6,0,0\n",
    "bars.csv": "id,node1,node2,area,modulus,density\n1,10,20,2,100,3\n2,20,30,2,100,3\n",
    "supports.csv": "node,x,y,z\n10,1,1,1\n30,1,1,1\n",
    "loads.csv": "node,fx,fy,fz\n20,0,-8,0\n",
}


def analysed(*arguments, ranks=None):
    done = dlba("analyse", *arguments, "--json", ranks=ranks)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(("ranks", "subdomains"), [(None, 1), (2, 5)])
def test_the_hangar_gives_what_opensees_does(ranks, subdomains):
    found = analysed("hangar", "--design", "76.1x3.2", "--subdomains", subdomains, ranks=ranks)
    (case,) = found["cases"]
    assert found["weight"] == pytest.approx(746e3, abs=500)
    assert min(z for _, _, z in case["displacements"].values()) == pytest.approx(-0.088033195)
    forces = case["forces"].values()
    assert [min(forces), max(forces)] == pytest.approx([-136409.447, 28709.520])
    assert found["solver"]["subdomains"] == subdomains
    assert (found["solver"]["iterations"] > 0) == (subdomains > 1)


def test_a_model_is_analysed_under_its_own_ids_with_the_areas_given(tmp_path):
    for name, text in TABLES.items():
        (tmp_path / name).write_text(text)
    found = analysed(tmp_path, "--design", "4", "--repeat", 2)
    (case,) = found["cases"]
    # Each 3-4-5 bar carries 8 / (2 x 0.8) and shortens by 5 x 5 / 400.
    assert case["forces"] == pytest.approx({"1": -5, "2": -5})
    assert case["displacements"]["20"] == pytest.approx([0, -0.0625 / 0.8, 0])
    assert found["weight"] == pytest.approx(120)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["hangar", "--design", "76.1x3.3"], "Did you mean '76.1x3.2'"),
        (["hangar", "--design", "76.1x3.2,76.1x3.2"], "each of the 8"),
        (["ten-bar", "--design", "-1"], "no area"),
        (["ten-bar"], "--design"),
        (["hanger"], "no such file"),
    ],
)
def test_a_wrong_design_or_name_is_bad_input(arguments, message):
    done = dlba("analyse", *arguments)
    assert done.returncode == 2
    assert message in done.stderr
