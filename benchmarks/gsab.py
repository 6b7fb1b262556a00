"""GSAB's k-median decompositions beside those of Kaveh and Mahdavi (2018). About 2 minutes."""

import argparse
import csv
from pathlib import Path

import numpy as np

from benchmarks.medians import holes, plate, read_pmedian, ring, solve_pmedian
from benchmarks.tables import print_header, print_row, verdict
from dlba.solvers.kmedian_graph import CliqueGraph
from dlba.solvers.kmedian_search import search_medians, swap_medians

# Mesh, k, budget, best known cost, and the paper's GSAB, CBO and PSO where its mesh is ours.
ROWS = [
    (plate, 3, 4000, 28097, (28099, 28097, 28122)),
    (plate, 4, 4000, 22113, (22113, 22113, 22186)),
    (plate, 5, 4000, 20505, (20507, 20505, 20589)),
    (plate, 6, 4000, 18921, (18927, 18924, 19219)),
    (holes, 5, 6000, 3644, None),
    (holes, 10, 6000, 2588, None),
    (ring, 5, 8000, 20600, None),
    (ring, 10, 8000, 12400, None),
]


def meshes(seeds):
    print(f"Best / median cost of {len(seeds)} runs, with the paper's best in brackets.")
    titles = ("GSAB", "CBO", "PSO", "GSAB's evaluations", "GSAB within margins", "GSAB + swaps")
    print_header("Mesh", "k", "Budget", "Best known", *titles)
    for make, count, budget, known, published in ROWS:
        mesh = make()
        graph = CliqueGraph(mesh.elements)
        runs = [
            [search_medians(graph.cost, mesh.centroids, count, method, s, budget) for s in seeds]
            for method in ("gsab", "cbo", "pso")
        ]
        costs = [[graph.cost(medians) for medians, _ in method] for method in runs]
        cells = [_spread(found) for found in costs]
        if published:
            cells = [f"{cell} ({paper})" for cell, paper in zip(cells, published, strict=True)]
        margins = (1.03, 1.04) if count == 10 else (1.003, 1.01)
        passed = min(costs[0]) <= margins[0] * known and np.median(costs[0]) <= margins[1] * known
        swapped = [graph.cost(swap_medians(graph.row, found, 1, 40_000)) for found, _ in runs[0]]
        spent = f"{np.median([evaluations for _, evaluations in runs[0]]):.0f}"
        name = make.__name__.capitalize()
        print_row(name, count, budget, known, *cells, spent, verdict(passed), _spread(swapped))


def pmedians(folder, seeds):
    if not folder.is_dir():
        print(f"\nThe p-median instances are left out: there is no folder {folder}.")
        return
    print(f"\nPer cent above the optimum, over {len(seeds)} runs.")
    titles = ("GSAB, median", "After swaps, median", "After swaps, worst", "All within 1 %")
    print_header("Instance", "Nodes", "p", "Optimum", *titles)
    for row in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        distances, count = read_pmedian(folder / f"{row['instance']}.txt")
        costs = np.array([solve_pmedian(distances, count, seed) for seed in seeds])
        before, after = 100 * (costs.T / int(row["optimal_cost"]) - 1)
        gaps = (f"{gap:.2f}" for gap in (np.median(before), np.median(after), after.max()))
        facts = (row["instance"], len(distances), count, row["optimal_cost"])
        print_row(*facts, *gaps, verdict(after.max() <= 1))


def _spread(costs):
    return f"{min(costs):.0f} / {np.median(costs):.0f}"


def main():
    data = Path(__file__).resolve().parents[2] / "shared" / "data" / "pmedian"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--pmedian", type=Path, default=data, help="OR-Library files, optima.csv")
    arguments = parser.parse_args()
    meshes(range(1, arguments.runs + 1))
    pmedians(arguments.pmedian, range(1, arguments.runs + 1))


if __name__ == "__main__":
    main()
