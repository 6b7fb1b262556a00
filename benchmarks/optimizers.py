"""Every optimiser on the 72-bar truss, with small and large budgets. About 4 minutes."""

import argparse
import json
from functools import partial

import numpy as np
import yaml
from threadpoolctl import threadpool_limits

from benchmarks.searching import search
from benchmarks.tables import print_header, print_row
from dlba.optimizers.choice import NAMES, Settings, create
from dlba.problems.protocol import Work
from dlba.solvers.protocol import Alone
from dlba.study.build import build_problem
from dlba.study.reader import read_study, study_path

SURROGATE_BASED = ("omid", "trmps")


def thirty_groups():
    """The override that halves 14 of the tower's 16 member groups."""
    study = yaml.safe_load(study_path("seventy-two-bar").read_text())
    groups = list(study["problem"]["model"]["bars"].values())
    groups = [bars[half::2] for bars in groups[:14] for half in (0, 1)] + groups[14:]
    return "problem.model.bars=" + json.dumps({f"g{i}": bars for i, bars in enumerate(groups)})


def responses(problem, designs):
    """Evaluate in this process, without the runtime."""
    steps, done = problem.evaluate(designs), None
    try:
        while True:
            step = steps.send(done)
            assert isinstance(step, Work), "a truss this small shares nothing"
            done = problem.perform(step.kind, step.items, Alone())
    except StopIteration as stop:
        return stop.value.evaluations.objectives[:, 0], stop.value.evaluations.constraints


def median_weight(name, problem, budget, seeds):
    if name in SURROGATE_BASED and budget > 5000:
        return "-"
    size = 20 if budget <= 5000 else 60
    settings = Settings(size, size, constraints="feasibility-first", budget=budget)
    optimizers = (create(name, problem.layout.space, 1, seed, settings) for seed in seeds)
    return f"{np.median([search(one, partial(responses, problem))[0] for one in optimizers]):.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds = range(1, parser.parse_args().seeds + 1)
    continuous = build_problem(read_study("seventy-two-bar"))
    discrete = build_problem(read_study("seventy-two-bar-discrete"))
    columns = [
        ("16 areas", continuous, 2000),
        ("16 areas", continuous, 20_000),
        ("Catalogue", discrete, 2000),
        ("Catalogue", discrete, 20_000),
        ("30 areas", build_problem(read_study("seventy-two-bar", [thirty_groups()])), 5000),
    ]
    print(f"The lightest feasible weight (lb), median of {len(seeds)} seeds.")
    print_header("Optimiser", *(f"{title}, {budget:,}" for title, _, budget in columns))
    with threadpool_limits(1):
        for name in NAMES:
            print_row(f"`{name}`", *(median_weight(name, *job, seeds) for _, *job in columns))
    print_row("Best known", 379.6, 379.6, 385.5, 385.5, "-")


if __name__ == "__main__":
    main()
