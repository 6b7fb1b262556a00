"""Two equal steel tubes, pinned 1.5 m apart, that meet above the middle and carry a load there."""

import math

HALF_SPAN, DENSITY = 0.75, 7850.0


def analyse(design: dict[str, float], sample: dict[str, float], group: object) -> dict[str, float]:
    height, diameter, wall = design["height"], design["diameter"], design["wall"]
    length = math.hypot(HALF_SPAN, height)
    area = math.pi * (diameter - wall) * wall
    inertia = math.pi / 64 * (diameter**4 - (diameter - 2 * wall) ** 4)
    force = sample["load"] * length / (2 * height)
    return {
        "mass": 2 * DENSITY * area * length,
        "deflection": force * length**2 / (sample["modulus"] * area * height),
        "stress": force / area,
        "buckling_factor": math.pi**2 * sample["modulus"] * inertia / length**2 / force,
    }
