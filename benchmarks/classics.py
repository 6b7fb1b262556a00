"""The six classic trusses against their best known weights, each run by `dlba run` on one core."""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

from benchmarks.tables import print_header, print_row

BEST_KNOWN = {
    "ten-bar": 5060.85,
    "twenty-five-bar": 545.16,
    "seventy-two-bar": 379.61,
    "ten-bar-discrete": 5490.74,
    "twenty-five-bar-discrete": 484.85,
    "seventy-two-bar-discrete": 385.54,
}


def tolerance(name):
    return 0.005 if name.endswith("-discrete") else 0.001


def processor_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(name, seed):
    """The feasible weight found, the evaluations, and the wall and processor seconds."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "results.h5")
        command = [sys.executable, "-m", "dlba", "run", name, "--set", f"seed={seed}", "-o", output]
        wall, processor = time.perf_counter(), processor_seconds()
        subprocess.run(command, check=True, capture_output=True)
        wall, processor = time.perf_counter() - wall, processor_seconds() - processor
        with h5py.File(output) as file:
            feasible = (file["front/constraints"][()] <= 0).all(axis=1)
            weight = file["front/objectives"][()][feasible].min(initial=np.inf)
            return weight, len(file["evaluations/objectives"]), wall, processor


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    seeds = parser.parse_args().seeds
    print_header(
        "Study",
        "Best known (lb)",
        "Median (lb)",
        "Worst (lb)",
        "Seeds within",
        "Evaluations",
        "Slowest, wall / CPU (s)",
    )
    for name, best in BEST_KNOWN.items():
        runs = [run(name, seed) for seed in range(1, seeds + 1)]
        weights, evaluations, wall, processor = np.transpose(runs)
        within = (weights <= best * (1 + tolerance(name))).sum()
        print_row(
            f"`{name}`",
            best,
            f"{np.median(weights):.2f}",
            f"{weights.max():.2f}",
            f"{100 * tolerance(name):g} %: {within} of {seeds}",
            f"{evaluations.max():,.0f}",
            f"{wall.max():.1f} / {processor.max():.1f}",
        )


if __name__ == "__main__":
    main()
