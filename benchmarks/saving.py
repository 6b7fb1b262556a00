"""What saving costs: its share of a study's run, and how one save grows with the file.

python -m benchmarks.saving [--study hangar] [--ranks 2] [--set KEY=VALUE]
"""

import argparse
import json
import shutil
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.tables import print_header, print_row
from dlba.problems.protocol import Dataset
from dlba.results.store import Store
from dlba.results.update import Update
from dlba.runtime.launcher import launch_command

# Rank 0 times all that it does for the file: keeping each batch and its states, and saving.
RANK = """
import json, sys, time
from dlba.threads import default_to_one_thread
default_to_one_thread()
from dlba.cli.main import main
from dlba.driver.launch import Launch

spent = {"_take": [], "_save": []}

def timed(method, times):
    def call(*arguments):
        start = time.perf_counter()
        method(*arguments)
        times.append(time.perf_counter() - start)
    return call

for name, times in spent.items():
    setattr(Launch, name, timed(getattr(Launch, name), times))
status = main(sys.argv[2:])
if spent["_save"]:
    with open(sys.argv[1], "w") as file:
        json.dump(spent, file)
sys.exit(status)
"""


def share_of_a_run(folder: Path, study: str, ranks: int, overrides: Sequence[str]) -> None:
    run = ["run", study, f"--output={folder / 'run.h5'}", *(f"--set={each}" for each in overrides)]
    command, environment = launch_command(ranks, ["-c", RANK, str(folder / "spent"), *run])
    start = time.perf_counter()
    subprocess.run(command, env=environment, check=True, stdout=subprocess.DEVNULL)
    seconds = time.perf_counter() - start
    batches, saves = json.loads((folder / "spent").read_text()).values()
    megabytes = (folder / "run.h5").stat().st_size / 1e6
    print_header(
        "Study", "Ranks", "Run", "File", "Saves", "Saving", "Keeping batches", "Both, of the run"
    )
    spent = f"{sum(saves):.2f} s", f"{sum(batches):.2f} s", f"{sum(batches + saves) / seconds:.1%}"
    print_row(study, ranks, f"{seconds:.1f} s", f"{megabytes:.1f} MB", len(saves), *spent)


def growth(folder: Path) -> None:
    """Saves of 2,000 evaluations each, beside a plain copy of the file as it then is."""
    path = folder / "growing.h5"
    store, update = Store(path), Update({"rows": Dataset(np.ones((2000, 27)))})
    print_header("Evaluations", "File", "One save", "Copying the file")
    times = []
    for saves in range(1, 501):
        start = time.perf_counter()
        store.save(update)
        times.append(time.perf_counter() - start)
        if saves in (10, 100, 500):
            start = time.perf_counter()
            shutil.copyfile(path, folder / "copy")
            copying = time.perf_counter() - start
            (folder / "copy").unlink()
            spent = (f"{1e3 * seconds:.0f} ms" for seconds in (np.median(times[-7:]), copying))
            print_row(f"{2000 * saves:,}", f"{path.stat().st_size / 1e6:.0f} MB", *spent)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study", default="hangar")
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--set", action="append", default=[])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        share_of_a_run(Path(folder), arguments.study, arguments.ranks, arguments.set)
        growth(Path(folder))


if __name__ == "__main__":
    main()
