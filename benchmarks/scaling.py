"""Table 1 and Figure 5 of Lagaros and Papadrakakis (2013), on a simulated cluster.

python -m benchmarks.scaling [FIGURE]
"""

import sys
from dataclasses import dataclass
from functools import cache

import numpy as np

from benchmarks.tables import print_table
from dlba.balancer.strategies import create_strategy
from dlba.optimizers.choice import Settings, create
from dlba.optimizers.protocol import Space
from dlba.problems.protocol import Column, Layout
from dlba.runtime.simulation.executor import Cluster
from dlba.runtime.simulation.predict import predict
from dlba.runtime.simulation.workload import Load, Workload

TIMES = {1: 1.0, 2: 0.5174, 5: 0.2278, 10: 0.1313, 25: 0.0734, 50: 0.0541}
"""t(n) / t(1): Amdahl's law through the paper's t(1) / t(50) = 18.5."""
SAMPLES = 20
LAYOUT = Layout(
    Space(np.zeros(8), np.full(8, 39.0), np.ones(8, dtype=bool)),
    variables=tuple(Column(f"section {group}") for group in range(8)),
    objectives=(Column("weight"), Column("deviation")),
    constraints=(Column("limit"),),
)
RANKS = (50, 75, 100, 250, 500, 2000)
HANDLERS = ("death-penalty", "feasibility-first", "step-size-control")

# The paper's sequential times, over 200 generations of 150 designs with 20 samples each.
_FETI, _SKYLINE = 3.65e6 / 600_000, 1.29e7 / 600_000
_PAPER = {
    "sync": (0.984, 0.966, 0.963, 0.896, 0.844, None),
    "steady-state": (0.993, 0.973, 0.971, 0.918, 0.853, None),
}
_TABLE_1 = {  # thousands of seconds, in the order of `table_1`'s cases
    50: (969, 274, 197, 197, None, 74.2, 73.5),
    75: (655, 185, 131, 131, None, 50.4, 50.0),
    100: (488, 138, 98.5, 98.5, None, 37.9, 37.6),
    250: (207, 58.1, 39.4, 39.4, None, 16.3, 15.9),
    500: (111, 31.1, 19.7, 19.7, None, 8.65, 8.56),
}
_EFFORT = 15_000


@dataclass(frozen=True)
class Case:
    strategy: str = "dlba"
    mode: str = "sync"
    handler: str = "death-penalty"
    seconds: float = _FETI
    noise: float = 0.0


def workload(seconds, noise=0.0):
    """The hangar's, if an analysis takes `seconds` on one rank."""
    times = {size: seconds * ratio for size, ratio in TIMES.items()}
    return Workload({"analysis": Load(times, SAMPLES)}, infeasible=1 / 3, noise=noise)


@cache
def simulate(case, ranks):
    settings = Settings(mode=case.mode, constraints=case.handler)
    optimizer = create("nses", LAYOUT.space, 2, 1, settings)
    work, strategy = workload(case.seconds, case.noise), create_strategy(case.strategy)
    return predict(optimizer, LAYOUT, work, strategy, Cluster(ranks), _EFFORT)


def table_1():
    cases = {
        "Case 1": Case("design-per-rank", seconds=_SKYLINE),
        "Case 2": Case("design-per-rank"),
        "Case 3, sync": Case("fixed"),
        "Case 3, steady state": Case("fixed", "steady-state"),
        "Analysis per rank": Case("analysis-per-rank"),
        "DLBA, sync": Case(),
        "DLBA, steady state": Case(mode="steady-state"),
    }

    def cells(ranks):
        published = _TABLE_1.get(ranks, [None] * len(cases))
        for case, paper in zip(cases.values(), published, strict=True):
            ours = f"{simulate(case, ranks).seconds / 1000:.3g}"
            yield f"{ours} ({paper:.3g})" if paper else ours

    title = "Table 1, simulated: thousands of seconds with the death penalty (the paper's)"
    print_table(title, ["Ranks", *cases], [[ranks, *cells(ranks)] for ranks in RANKS])


def efficiencies():
    def row(name, case, ranks=RANKS):
        cells = (
            f"{simulate(case, each).efficiency:.3f}" if each in ranks else "" for each in RANKS
        )
        return [name, *cells]

    rows = []
    for mode, paper in _PAPER.items():
        rows += [
            [f"{mode}, the paper", *(value or "" for value in paper)],
            row(f"{mode}, t(1) = {_FETI:.1f} s", Case(mode=mode)),
            row(f"{mode}, t(1) = 1 s", Case(mode=mode, seconds=1.0)),
            row(
                f"{mode}, t(1) = 1 s, 5 % noise",
                Case(mode=mode, seconds=1.0, noise=0.05),
                RANKS[::2],
            ),
        ]
    rows.append(row("sync, one analysis per rank", Case("analysis-per-rank")))
    print_table("Efficiency, simulated", ["Ranks", *RANKS], rows)


def figure_5(path):
    import matplotlib

    matplotlib.use("agg")
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "dlba"})
    from matplotlib import pyplot

    labels = {
        "dlba": "DLBA",
        "analysis-per-rank": "Analysis per rank",
        "fixed": "Case 3: groups of 50",
        "design-per-rank": "Case 2: design per rank",
    }
    ranks = RANKS[:-1]
    figure, panels = pyplot.subplots(1, 3, figsize=(11, 3.8), sharey=True, layout="constrained")
    for panel, letter, handler in zip(panels, "abc", HANDLERS, strict=True):
        panel.plot(ranks, ranks, ":", color="grey", label="Ideal")
        for (strategy, label), marker in zip(labels.items(), "os^v", strict=True):
            case = Case(strategy, handler=handler)
            speedups = [each * simulate(case, each).efficiency for each in ranks]
            panel.plot(ranks, speedups, marker=marker, label=label)
        panel.set(title=f"({letter}) {handler}", xlabel="Ranks")
    panels[0].set_ylabel("Speed-up over one rank")
    panels[0].legend(frameon=False)
    figure.suptitle("Synchronous NSES-II (100 + 100), simulated")
    figure.savefig(path, metadata={"Date": None})
    print(f"\nFigure 5 is in {path}")


def main():
    table_1()
    efficiencies()
    figure_5(sys.argv[1] if len(sys.argv) > 1 else "speedup.svg")
    print(
        f"Each figure simulates at least 4 generations, and at least {_EFFORT:,} tasks if the 200 "
        "generations have as many, and extrapolates the rest."
    )


if __name__ == "__main__":
    main()
