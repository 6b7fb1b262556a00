"""A textbook analysis with element matrices, which shares no code with the product's, and the
means to run a sizing problem in this process."""

import numpy as np

from dlba.problems.protocol import Share, Work
from dlba.solvers.protocol import Alone
from dlba.study.build import build_problem
from dlba.study.reader import read_study
from dlba.study.schema import Study


def solve(points, bars, rigidities, held, forces, moved=None):
    """Displacements (nodes, 3) and bar forces, for EA per bar and prescribed `moved`."""
    stiffness = np.zeros((points.size, points.size))
    for (i, j), rigidity in zip(bars, rigidities, strict=True):
        span = points[j] - points[i]
        block = rigidity * np.outer(span, span) / np.linalg.norm(span) ** 3
        rows = np.r_[3 * i : 3 * i + 3, 3 * j : 3 * j + 3]
        stiffness[np.ix_(rows, rows)] += np.block([[block, -block], [-block, block]])
    u = np.zeros(points.size) if moved is None else moved.ravel().copy()
    free = ~held.ravel()
    u[free] = np.linalg.solve(stiffness[free][:, free], (forces.ravel() - stiffness @ u)[free])
    u = u.reshape(-1, 3)
    spans = points[bars[:, 1]] - points[bars[:, 0]]
    strains = ((u[bars[:, 1]] - u[bars[:, 0]]) * spans).sum(axis=1) / (spans**2).sum(axis=1)
    return u, rigidities * strains


def drive(problem, steps):
    done = None
    try:
        while True:
            step = steps.send(done)
            if isinstance(step, Share):
                problem.receive(step.payload)
            elif isinstance(step, Work):
                done = problem.perform(step.kind, step.items, Alone())
    except StopIteration as end:
        return end.value


def evaluate(problem, designs):
    return drive(problem, problem.evaluate(np.array(designs, dtype=float)))


def problem_of(keys):
    return build_problem(Study.model_validate(keys))


def hangar_problem(*overrides, bays="[8, 6]"):
    return build_problem(read_study("hangar", [f"problem.model.bays={bays}", *overrides]))


def one_bar(force=1000.0, length=2.0, uncertainty=None, **keys):
    """A steel bar along x in SI, pulled at its free end; its area is the one variable."""
    model = {
        "nodes": {"a": [0, 0, 0], "b": [length, 0, 0]},
        "bars": {"bar": [["a", "b"]]},
        "supports": {"a": ["x", "y", "z"], "b": ["y", "z"]},
        "loads": {"P": {"b": [force, 0, 0]}},
    }
    problem = {
        "model": model,
        "units": "SI",
        "material": {"modulus": 210e9, "density": 7850, "strength": 235e6},
        "sections": {"area_range": [1e-6, 1e-2]},
        "limits": {"stress": {}},
    }
    return {"problem": problem | keys, "uncertainty": uncertainty or {}}
