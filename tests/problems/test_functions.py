"""The test functions against published minima and hand calculations."""

import numpy as np
import pytest

from dlba.problems import functions
from dlba.study.reader import read_study


@pytest.mark.parametrize(
    ("function", "dimension", "at_half", "minimiser", "minimum"),
    [
        (functions.sur_t1_16, 20, 151.5625, 0, 0),
        (functions.f16, 16, 140.875, -0.5, 25.875),
        (functions.pur_t1_13, 10, 432510009.765625, 1, 0),
        (functions.sur_t1_14, 10, 28.625, 1, 0),
        (functions.sur_t1_14_modified, 10, 43.625, 1, 0),
        (functions.zakharov, 10, 35936.19140625, 0, 0),
        (functions.rosenbrock, 10, 58.5, 1, 0),
        (functions.griewank, 2, 1 + 0.5 / 4000 - np.cos(0.5) * np.cos(0.5 / 2**0.5), 0, 0),
    ],
)
def test_values_at_a_half_and_at_the_minimum(function, dimension, at_half, minimiser, minimum):
    designs = np.repeat([[0.5], [minimiser]], dimension, axis=1)
    assert function(designs) == pytest.approx([at_half, minimum], rel=1e-14)
    assert function(designs[0]) == pytest.approx(at_half, rel=1e-14)


def test_hartman_and_shekel_have_their_published_minima():
    hartman = np.array([0.2017, 0.1500, 0.4769, 0.2753, 0.3117, 0.6573])
    assert functions.hartman6(hartman) == pytest.approx(-3.322368, abs=1e-6)
    shekel = np.array([4.00075, 4.00059, 3.99966, 3.99951])
    assert functions.shekel10(shekel) == pytest.approx(-10.536410, abs=1e-6)


def test_the_best_beam_deflects_as_published_and_is_fully_stressed():
    h = np.array([0.272177, 0.252666, 0.229563, 0.200541, 0.113595])
    w = np.maximum(h / 5, 0.04)
    design = np.column_stack([w, h, w / 4, h / 4]).ravel()
    objective, constraints = functions.stepped_beam(design)
    assert objective == pytest.approx(-0.7545, abs=1e-5)
    assert constraints[::7] == pytest.approx(0, abs=1e-5) and constraints.max() < 1e-5

    problem = read_study("stepped-beam").problem
    outputs = functions.stepped_beam_outputs(
        dict(zip(problem.variables, design, strict=True)), {}, None
    )
    assert outputs["deflection"] == pytest.approx(0.7545, abs=1e-5)
    ratios = [outputs[constraint.output] for constraint in problem.constraints]
    assert ratios == pytest.approx([*[1] * 15, *(w / h / 5), *(h / w / 5)], abs=1e-5)
