"""Test functions from the literature. Each takes one design, or many along the leading axes."""

from collections.abc import Mapping

import numpy as np

from dlba.arrays import Floats

_F16_PARTNERS = {
    1: (4, 7, 8, 16),
    2: (3, 7, 10),
    3: (7, 9, 10, 14),
    4: (7, 11, 15),
    5: (6, 10, 12, 16),
    6: (8, 15),
    7: (11, 13),
    8: (10, 15),
    9: (12, 16),
    10: (14,),
    11: (13,),
    12: (14,),
    13: (14,),
}
_F16_PAIRS = np.array([(i - 1, j - 1) for i, row in _F16_PARTNERS.items() for j in row]).T

_HARTMAN_DEPTHS = np.array([1, 1.2, 3, 3.2])
_HARTMAN_WIDTHS = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
_HARTMAN_CENTRES = 1e-4 * np.array(
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
)
_SHEKEL_CENTRES = np.array(
    [
        [4, 1, 8, 6, 3, 2, 5, 8, 6, 7],
        [4, 1, 8, 6, 7, 9, 5, 1, 2, 3.6],
        [4, 1, 8, 6, 3, 2, 3, 8, 6, 7],
        [4, 1, 8, 6, 7, 9, 3, 1, 2, 3.6],
    ]
).T
_SHEKEL_OFFSETS = np.array([0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5])

_BEAM_MODULUS, _BEAM_STRESS, _BEAM_LOAD = 72e9, 505e6 / 3, 3535.5
_BEAM_ANGLE = np.radians(60)
_BEAM_WALL = 0.01
_BEAM_ARMS = np.array([5.0, 4, 3, 2, 1])
_BEAM_VARIABLES = [f"{name}{i}" for i in range(1, 6) for name in ("w", "h", "tw", "th")]
_BEAM_LIMITS = ("stress", "top", "side", "thin_top", "thin_side", "wide", "tall")
_BEAM_RATIOS = [f"{name}{i}" for i in range(1, 6) for name in _BEAM_LIMITS]


def sur_t1_16(x: Floats) -> Floats:
    """20 variables in [-2, 5], in five independent sets of four. The minimum is 0, at 0."""
    a, b, c, d = (x[..., start : start + 5] for start in (0, 5, 10, 15))
    return _total((a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4)


def f16(x: Floats) -> Floats:
    """The objective of Hock and Schittkowski's problem 119, on [-1, 1]^16: 25.875 at -0.5."""
    u = x * x + x + 1
    return _total(u * u) + _total(u[..., _F16_PAIRS[0]] * u[..., _F16_PAIRS[1]])


def pur_t1_13(x: Floats) -> Floats:
    """On [-3, 3]^d. The minimum is 0, at 1."""
    return _total(_counting(x) ** 3 * (x - 1) ** 2) ** 3


def sur_t1_14(x: Floats) -> Floats:
    """On [-3, 2]^d. The minimum is 0, at 1."""
    return _chain(x, x.shape[-1] - _counting(x)[:-1])


def sur_t1_14_modified(x: Floats) -> Floats:
    """As `sur_t1_14`, but with the weakest links in the middle of the chain."""
    return _chain(x, (x.shape[-1] / 2 - _counting(x)[:-1]) ** 2 + 1)


def zakharov(x: Floats) -> Floats:
    """On [-5, 10]^d. The minimum is 0, at 0."""
    weighted = _total(_counting(x) * x) / 2
    return np.asarray(_total(x * x) + weighted**2 + weighted**4)


def rosenbrock(x: Floats) -> Floats:
    """On [-5, 5]^d. The minimum is 0, at 1."""
    return _total(100 * (x[..., 1:] - x[..., :-1] ** 2) ** 2 + (x[..., :-1] - 1) ** 2)


def griewank(x: Floats) -> Floats:
    """On [-600, 600]^d. The minimum is 0, at 0."""
    return np.asarray(1 + _total(x * x) / 4000 - np.cos(x / np.sqrt(_counting(x))).prod(axis=-1))


def hartman6(x: Floats) -> Floats:
    """On [0, 1]^6. The minimum is -3.322368."""
    distances = _total(_HARTMAN_WIDTHS * (x[..., None, :] - _HARTMAN_CENTRES) ** 2)
    return -_total(_HARTMAN_DEPTHS * np.exp(-distances))


def shekel10(x: Floats) -> Floats:
    """On [0, 10]^4. The minimum is -10.536410."""
    return -_total(1 / (_total((x[..., None, :] - _SHEKEL_CENTRES) ** 2) + _SHEKEL_OFFSETS))


def stepped_beam(x: Floats) -> tuple[Floats, Floats]:
    """The hollow cantilever of Schutte, Haftka and Fregly (2007): objective and 35 constraints.

    Each of its five 1 m sections, from the root, has four variables in metres: width, height,
    side-wall thickness and top-wall thickness. The tip is to deflect as far as it can, so the
    objective is minus that deflection; the minimum is -0.7545 m. The seven constraints of each
    section limit its stress, its walls and its aspect.
    """
    w, h, tw, th = (x[..., first::4] for first in range(4))
    inner_w, inner_h = np.maximum(w - 2 * tw, 0), np.maximum(h - 2 * th, 0)
    solid, cavity = w * h, inner_w * inner_h
    iz = (solid * h**2 - cavity * inner_h**2) / 12
    iy = (solid * w**2 - cavity * inner_w**2) / 12
    bending = _BEAM_LOAD * (_BEAM_ARMS**3 - (_BEAM_ARMS - 1) ** 3) / (3 * _BEAM_MODULUS)
    deflection = _total(bending * (np.cos(_BEAM_ANGLE) / iz + np.sin(_BEAM_ANGLE) / iy))
    stress = _BEAM_ARMS * _BEAM_LOAD * (h / iz + w / iy) / 2
    limits = [
        stress / _BEAM_STRESS - 1,
        4 * th / h - 1,
        4 * tw / w - 1,
        1 - th / _BEAM_WALL,
        1 - tw / _BEAM_WALL,
        w / (5 * h) - 1,
        h / (5 * w) - 1,
    ]
    return -deflection, np.stack(limits, axis=-1).reshape(*x.shape[:-1], -1)


def stepped_beam_outputs(
    design: Mapping[str, float], sample: Mapping[str, float], group: object
) -> dict[str, float]:
    """The beam for a study: its `deflection`, and each constraint as a ratio of at most 1."""
    objective, constraints = stepped_beam(np.array([design[name] for name in _BEAM_VARIABLES]))
    ratios = dict(zip(_BEAM_RATIOS, (constraints + 1).tolist(), strict=True))
    return {"deflection": -float(objective), **ratios}


def _chain(x: Floats, weights: Floats) -> Floats:
    links = _total(weights * (x[..., :-1] ** 2 - x[..., 1:]) ** 2)
    return np.asarray((x[..., 0] - 1) ** 2 + (x[..., -1] - 1) ** 2 + x.shape[-1] * links)


def _counting(x: Floats) -> Floats:
    return np.arange(1.0, x.shape[-1] + 1)


def _total(terms: Floats) -> Floats:
    return np.asarray(terms.sum(axis=-1))
