"""Run under mpirun by test_distributed.py. Rank 0 prints what every rank saw, as JSON."""

import json
from contextlib import closing

import numpy as np
from mpi4py import MPI

from dlba.errors import DlbaError, InputError
from dlba.solvers import petsc
from dlba.solvers.choice import linear_solver
from dlba.solvers.fallback import DirectOnFailure
from dlba.solvers.feti import subdomain
from dlba.solvers.feti.solver import FetiSolver
from dlba.solvers.partition import metis_parts
from tests.solvers.models import Hangar, cantilever, residuals

WORLD = MPI.COMM_WORLD
SMALL = Hangar(20, 12)


def solved(solver, columns):
    loads = np.random.default_rng(0).normal(size=(len(SMALL.load), columns))
    with closing(solver):
        solver.factor(SMALL.stiffness)
        moved = solver.solve(loads)
    worst = residuals(SMALL.compatibility, SMALL.stiffness, loads, moved).max()
    return {"name": solver.name, "residual": worst}


def full_hangar():
    """The check values, and the size of each matrix that this rank assembles from bars."""
    model, sizes, assembly = Hangar(), [], subdomain.Assembly
    subdomain.Assembly = lambda bars: sizes.append(bars.shape[0]) or assembly(bars)
    with closing(linear_solver(model.compatibility, WORLD, WORLD.size)) as solver:
        solver.factor(model.stiffness)
        values = model.check_values(solver.solve(model.load))
    subdomain.Assembly = assembly
    return {"name": solver.name, "values": values, "bars": sizes}


def on_subgroups():
    group = WORLD.Split(WORLD.rank // 2)
    seen = solved(linear_solver(SMALL.compatibility, group, 4), 3)
    group.Free()
    return seen


def retried():
    matrix = SMALL.compatibility
    hasty = FetiSolver(matrix, metis_parts(matrix, 6), WORLD, limit=2)
    return solved(DirectOnFailure(hasty, matrix, WORLD), 1)


def complaint(work):
    try:
        work()
    except DlbaError as error:
        return str(error)


def bar_lost_on_one_rank():
    with closing(linear_solver(cantilever(30), WORLD, WORLD.size)) as solver:
        solver.factor(np.where(np.arange(120) == 118, 0.0, 1.0))


def no_partition(count):
    raise InputError("no partition")


def main():
    petsc.start()
    matrix = SMALL.compatibility
    seen = {
        "lost bar": complaint(bar_lost_on_one_rank),
        "mechanism": complaint(lambda: linear_solver(cantilever(30, [118]), WORLD, WORLD.size)),
        "partition": complaint(lambda: linear_solver(matrix, WORLD, 2, no_partition)),
        "hangar": full_hangar(),
        "two subdomains": solved(linear_solver(matrix, WORLD, 2), 1),
        "several each": solved(linear_solver(matrix, WORLD, 7), 2),
        "wide block": solved(linear_solver(matrix, WORLD, 5), 40),
        "subgroups": on_subgroups(),
        "retried": retried(),
    }
    everyone = WORLD.gather(seen)
    if WORLD.rank == 0:
        print(json.dumps(everyone))


main()
