"""Workloads from the schedules of real runs."""

import numpy as np

from dlba.arrays import Floats
from dlba.errors import InputError
from dlba.results.reader import Results
from dlba.runtime.schedule import Schedule
from dlba.runtime.simulation.workload import Load, Workload

_MAD_TO_SIGMA = 1.4826


def recorded_workload(results: Results) -> Workload:
    """All the work in a results file, spread evenly over the designs that it evaluated."""
    if "schedule/kind" not in results or not len(results["evaluations/status"]):
        raise InputError(f"{results.path} has no times yet. Give a file that a run got further in.")
    schedule = Schedule(*(results[f"schedule/{name}"] for name in Schedule.__annotations__))
    broken = ~(results["evaluations/constraints"] <= 0).all(axis=1)
    times = measured_times(schedule)
    phases = {name: len(np.unique(schedule.phase[schedule.kind == name])) for name in times}
    loads = {}
    for name in times:
        items = int(schedule.items[schedule.kind == name].sum())
        regular = 2 * phases[name] > max(phases.values())
        lump = 1 if regular else max(items // phases[name], 1)
        loads[name] = Load(times[name], items / len(broken), lump=lump)
    start = float(schedule.start.min())
    alone = idle_seconds(schedule, start, results.attributes()["seconds"]) / len(broken)
    return Workload(loads, float(broken.mean()), measured_noise(schedule), alone)


def measured_times(schedule: Schedule) -> dict[str, dict[int, float]]:
    """The mean seconds of an item, by kind and group size."""
    seconds, times = schedule.end - schedule.start, {}
    for name in np.unique(schedule.kind).tolist():
        ranks = np.where(schedule.kind == name, schedule.ranks, 0)
        total, items = np.bincount(ranks, seconds), np.bincount(ranks, schedule.items)
        sizes = np.unique(ranks[ranks > 0]).tolist()
        times[name] = {size: max(float(total[size] / items[size]), 1e-9) for size in sizes}
    return times


def measured_noise(schedule: Schedule) -> float:
    """The scatter of item times in the kind that took longest, on its narrowest groups."""
    seconds = schedule.end - schedule.start
    names, kinds = np.unique(schedule.kind, return_inverse=True)
    chosen = schedule.kind == names[np.bincount(kinds, seconds).argmax()]
    chosen &= schedule.ranks == schedule.ranks[chosen].min()
    chosen &= schedule.items >= np.median(schedule.items[chosen])
    logs = np.log(seconds[chosen] / schedule.items[chosen] + 1e-9)
    return float(_MAD_TO_SIGMA * np.median(np.abs(logs - np.median(logs))))


def idle_seconds(schedule: Schedule, since: float, until: float) -> float:
    """The time between two moments in which no task ran, because the master worked alone."""
    order = schedule.start.argsort()
    starts: Floats = np.clip(np.r_[schedule.start[order], until], since, until)
    ends = np.maximum.accumulate(np.r_[since, schedule.end[order]])
    return float(np.maximum(starts - ends, 0).sum())
