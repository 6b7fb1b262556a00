"""OMID and its rivals on the 17 problems of Hajikolaei, Cheng and Wang (2016), Table 2.

The whole table takes about 17 minutes; `--methods OMID CMA-ES` about 8.
"""

import argparse
import time
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import omid_rivals
from benchmarks.searching import box, search
from benchmarks.tables import print_header, print_row, verdict
from dlba.optimizers.omid import Omid
from dlba.optimizers.trmps import Trmps
from dlba.problems import functions

PROBLEMS = {
    "SUR-T1-16": (functions.sur_t1_16, -2, 5),
    "F16": (functions.f16, -1, 1),
    "PUR-T1-13": (functions.pur_t1_13, -3, 3),
    "SUR-T1-14": (functions.sur_t1_14, -3, 2),
    "SUR-T1-14 modified": (functions.sur_t1_14_modified, -3, 2),
    "Zakharov": (functions.zakharov, -5, 10),
    "Rosenbrock": (functions.rosenbrock, -5, 5),
}


class Row(NamedTuple):
    problem: str
    dimension: int
    budget: int
    published: tuple[float, ...]


# The paper swaps the GA and DIRECT entries of rows 3-5 with those of rows 6-8; here they are put
# right. It prints OMID's row 3 as 0.0000, which we take as the most that rounds to it.
PUBLISHED = ("OMID", "TRMPS", "CCEA-AVP", "GA", "DIRECT")
ROWS = [
    Row("SUR-T1-16", 20, 5000, (0.201, 0.745, 35.8, 1.169, 152.4)),
    Row("F16", 16, 700, (25.8852, 25.9276, 29.7, 45.3, 26.37)),
    Row("PUR-T1-13", 10, 4153, (5e-5, 9.84, 0.0895, 9.979, 9.75e9)),
    Row("PUR-T1-13", 20, 5000, (0.805, 8.40e5, 5.2e6, 7.97e5, 8.58e13)),
    Row("PUR-T1-13", 30, 5000, (657, 3.19e8, 4.14e8, 7.51e8, 1.01e16)),
    Row("SUR-T1-14", 10, 5000, (1.2207, 1.086, 2.15, 1.418, 1.36)),
    Row("SUR-T1-14", 20, 5000, (2.41, 2.192, 85.1, 31.35, 5.28)),
    Row("SUR-T1-14", 30, 5000, (54.8, 3.536, 293, 243.6, 252)),
    Row("SUR-T1-14 modified", 10, 5000, (1.18, 1.14, 6.26, 3.058, 1.459)),
    Row("SUR-T1-14 modified", 20, 5000, (9.27, 11.7, 118, 54.89, 5.933)),
    Row("SUR-T1-14 modified", 30, 5000, (22.8, 56.2, 1560, 499.5, 171.8)),
    Row("Zakharov", 10, 3532, (0.203, 0.371, 21.2, 1.83, 34.99)),
    Row("Zakharov", 20, 5000, (123, 0.235, 125, 28.6, 109)),
    Row("Zakharov", 30, 5000, (284, 31.03, 241, 8.067, 179.6)),
    Row("Rosenbrock", 10, 3828, (19.78, 5.548, 55.9, 6.30, 7.85)),
    Row("Rosenbrock", 20, 5000, (41.2, 17.98, 140, 44.73, 17.89)),
    Row("Rosenbrock", 30, 5000, (117, 21.53, 165, 99.83, 27.9)),
]


def ours(kind, function, space, seed, budget):
    return search(kind(space, seed, budget), function)[0]


METHODS = {
    "OMID": partial(ours, Omid),
    "CMA-ES": omid_rivals.cma_es,
    "TRMPS": partial(ours, Trmps),
    "CCEA-AVP": omid_rivals.ccea_avp,
    "GA": omid_rivals.genetic,
    "DIRECT": omid_rivals.direct,
}


def measure(method, row, runs):
    """The mean of the runs' best values, and the processor time of an evaluation."""
    function, lower, upper = PROBLEMS[row.problem]
    space, start = box(lower, upper, row.dimension), time.process_time()
    seeds = range(1, 2 if method == "DIRECT" else runs + 1)
    bests = [METHODS[method](function, space, seed, row.budget) for seed in seeds]
    return np.mean(bests), (time.process_time() - start) / (len(bests) * row.budget)


def cell(method, mean, row):
    digits = 6 if row.problem == "F16" else 3
    published = dict(zip(PUBLISHED, row.published, strict=True)).get(method)
    return f"{mean:.{digits}g}" + (f" ({published:.{digits}g})" if published else "")


def table(methods, numbers, runs):
    print(f"Mean best value of {runs} runs, with the paper's in brackets.")
    judged = ["OMID within 3x"] if "OMID" in methods else []
    print_header("#", "Problem", "Variables", "Budget", *methods, *judged)
    lost, overheads = [], []
    for number in numbers:
        row = ROWS[number - 1]
        found = {method: measure(method, row, runs) for method in methods}
        cells = [cell(method, mean, row) for method, (mean, _) in found.items()]
        if judged:
            mean, seconds = found["OMID"]
            lost += [number] * bool(mean > 3 * row.published[0])
            overheads += [seconds] * (row.dimension == 30)
            cells.append(verdict(number not in lost))
        print_row(number, *row[:3], *cells)
    if judged:
        print(f"\nOMID is within 3 times the paper's mean on {len(numbers) - len(lost)}", end=" ")
        print(f"of {len(numbers)} rows. Rows lost: {', '.join(map(str, lost)) or 'none'}.")
    if overheads:
        print(f"At 30 variables OMID takes at most {1e3 * max(overheads):.2f} ms an evaluation.")


def main():
    numbers = range(1, len(ROWS) + 1)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--rows", nargs="+", type=int, choices=numbers, default=numbers)
    parser.add_argument("--runs", type=int, default=10)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        table(arguments.methods, arguments.rows, arguments.runs)


if __name__ == "__main__":
    main()
