"""Multi-run PSO and its SQP hybrid beside Schutte, Haftka and Fregly (2007). About 2 minutes."""

import argparse

import numpy as np

from benchmarks.searching import box, evaluated, search
from benchmarks.tables import print_header, print_row, verdict
from dlba.optimizers.cube import Cube
from dlba.optimizers.hybrid import PsoSqp
from dlba.optimizers.multirun import MultirunPso
from dlba.optimizers.pso import Swarms
from dlba.optimizers.sqp import polish
from dlba.problems.functions import griewank, hartman6, shekel10, stepped_beam

HARTMAN = box(0, 1, 6)
BEAM = box(np.tile([0.04, 0.04, 0.01, 0.01], 5), np.tile([0.3, 0.3, 0.075, 0.075], 5), 20)
# Function, space, the value that counts as a success, and the paper's exploratory run lengths.
PROBLEMS = {
    "Griewank": (griewank, box(-600, 600, 10), 0.1, (23480, 31810, 45780)),
    "Hartman-6": (hartman6, HARTMAN, -3.322368 + 0.001, (14180, 16440, 23360)),
    "Shekel-10": (shekel10, box(0, 10, 4), -10.536410 + 0.001, (15460, 18660, 35860)),
}


def drive(steps, function, space):
    """Run a search of the unit cube to its end."""
    cube, points = Cube(space), next(steps)
    try:
        while True:
            points = steps.send(cube.trials(evaluated(function, cube.designs(points))))
    except StopIteration:
        pass


def flown(function, space, runs, evaluations, particles=20):
    swarms = Swarms(runs, len(space.lower), np.random.default_rng(1), particles)
    drive(swarms.fly(runs * evaluations), function, space)
    return swarms


def success_rate():
    runs = 1000
    rate = np.mean(flown(hartman6, HARTMAN, runs, 10_000, 10).scores[:, 1] <= -3.321368)
    print(f"Hartman-6 with 10 particles and 10,000 evaluations, {runs} runs.")
    print_header("", "Success of one run", "Of ten runs", "From 0.28 to 0.40")
    ours = f"{rate:.3f} +- {np.sqrt(rate * (1 - rate) / runs):.3f}"
    print_row("dlba", ours, f"{1 - (1 - rate) ** 10:.3f}", verdict(0.28 <= rate <= 0.40))
    print_row("Paper", 0.344, 0.985, "")


def exploratory_lengths(runs):
    print(f"\nEvaluations of the exploratory run: least / median / most of {runs}.")
    print_header("Problem", "dlba", "Paper", "Median within the paper's range")
    for name, (function, space, _, published) in PROBLEMS.items():
        lengths = []
        for seed in range(1, runs + 1):
            optimizer = MultirunPso(space, seed, 200_000)
            while not optimizer.length:
                optimizer.tell(evaluated(function, optimizer.ask(1)))
            lengths.append(optimizer.length)
        ours = np.percentile(lengths, [0, 50, 100]).astype(int)
        cells = (" / ".join(map(str, figures)) for figures in (ours, published))
        print_row(name, *cells, verdict(published[0] <= ours[1] <= published[2]))


def one_run_or_many(runs, budget=200_000):
    print(f"\nSearches of {runs} that reach the global minimum with {budget:,} evaluations.")
    print_header("Problem", "pso", "multirun-pso")
    for name, (function, space, goal, _) in PROBLEMS.items():
        single = flown(function, space, runs, budget).scores[:, 1]
        many = [search(MultirunPso(space, seed, budget), function)[0] for seed in range(runs)]
        print_row(name, np.sum(single <= goal), np.sum(np.array(many) <= goal))


def beam(runs):
    print(f"\nThe stepped beam's deflection, whose optimum is 0.7545 m; {runs} runs each.")
    print_header("Method", "Median", "Paper's median", "Best", "Runs at the optimum", "Paper's")
    starts, swarms = (flown(stepped_beam, BEAM, runs, n, min(n, 20)) for n in (1, 40_000))
    _polish(starts)
    _beam_row("SQP from a random start", starts, 0.2707, "1 of 100")
    alone = _beam_row("PSO, 40,000 evaluations", swarms, 0.6134, "not given")
    _polish(swarms)
    hybrid = _beam_row("PSO, then SQP", swarms, 0.6442, "3 of 100")
    passed = round(hybrid.max(), 4) == 0.7545 and np.median(hybrid) > np.median(alone)
    print(f"\nThe hybrid reaches 0.7545 and beats PSO's median: {verdict(passed)}.")
    search(optimizer := PsoSqp(BEAM, 1, 100_000), stepped_beam)
    print(f"\npso-sqp with a budget of 100,000 reports: {optimizer.findings()[0]}")


def _polish(swarms):
    steps = polish(swarms.points, swarms.scores, np.ones(20, dtype=bool), budget=10**9)
    drive(steps, stepped_beam, BEAM)


def _beam_row(name, swarms, median, successes):
    found = np.where(swarms.scores[:, 0] <= 1e-6, -swarms.scores[:, 1], 0.0)
    hits = f"{np.sum(found >= 0.7535)} of {len(found)}"
    print_row(name, f"{np.median(found):.4f}", median, f"{found.max():.4f}", hits, successes)
    return found


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    success_rate()
    exploratory_lengths(runs=20)
    one_run_or_many(runs=20)
    beam(runs=100)


if __name__ == "__main__":
    main()
