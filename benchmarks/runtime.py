"""The master's speed, and how far the simulator can be trusted, in real MPI jobs.

python -m benchmarks.runtime [master] [small-job] [full-job] [studies]
python -m benchmarks.runtime --study NAME ROUNDS
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import dlba
from benchmarks.scaling import LAYOUT, TIMES, workload
from benchmarks.tables import print_table
from dlba.balancer.strategies import NAMES, create_strategy
from dlba.optimizers.choice import Settings, create
from dlba.problems.protocol import Done, Kind, Work
from dlba.runtime.batch import Batch
from dlba.runtime.dispatcher import LONGEST_TASK, Dispatcher
from dlba.runtime.heartbeat import Heartbeat
from dlba.runtime.launcher import launch_command
from dlba.runtime.master import Master
from dlba.runtime.simulation.executor import Cluster, SimulatedExecutor
from dlba.runtime.simulation.predict import predict
from dlba.runtime.simulation.workload import SyntheticProblem
from dlba.runtime.start import start_master
from dlba.runtime.world import world

_RANKS = 32
_ROUNDS = 5
_MORE_ROUNDS = {"seventy-two-bar": 10, "ten-bar": 40}  # a short run feels the drift most
_SLOW = range(3, _RANKS, 4)
_STUDIES = {
    "hangar": ["hangar"],
    "hangar-paper, 40 x 22 bays, 20 + 20, 8 generations": [
        "hangar-paper",
        "--set=problem.model.bays=[40, 22]",
        *(f"--set=optimizer.{key}" for key in ("parents=20", "offspring=20", "generations=8")),
        "--set=uncertainty.validation_samples=0",
    ],
    "seventy-two-bar": ["seventy-two-bar"],
    "ten-bar": ["ten-bar"],
    "tower, by sao": ["tower", "--set=optimizer.name=sao"],
}


class Sleeper:
    """A worker whose items take t(n), or twice that in a group with a slow rank."""

    def __init__(self, seconds, slow=False):
        self._seconds, self._pace = seconds, 2 if slow else 1
        self._paces = {}

    def prepare(self, kind, group):
        self._paces[id(group)] = max(group.allgather(self._pace))

    def perform(self, kind, items, group):
        if self._seconds:
            time.sleep(len(items) * self._seconds * TIMES[group.size] * self._paces[id(group)])
        return Done(items)

    def receive(self, payload):
        pass

    def release(self, group):
        del self._paces[id(group)]


def _nses(offspring, generations):
    return create("nses", LAYOUT.space, 2, 1, Settings(offspring, offspring, generations))


def sleeping_job(strategy, offspring, generations, seconds, slow):
    """On rank 0: the seconds of a search."""

    sleeper = Sleeper(seconds, slow and world().rank in _SLOW)
    with start_master(sleeper, world(), create_strategy(strategy)) as master:
        if master is None:
            return None
        problem, began = (
            SyntheticProblem(LAYOUT, workload(seconds), lambda _: None, seed=1),
            master.now(),
        )
        master.search(_nses(offspring, generations), problem, lambda _: None)
        return master.now() - began


def empty_tasks(count):
    """On rank 0: tasks of one item that takes no time. All, those sent, the master's times."""
    from dlba.runtime.mpi.job import mpi_executor

    def steps():
        yield Work(Kind("nothing"), np.zeros((count, 9)))

    with Heartbeat(world()) as beat, mpi_executor(Sleeper(0), world(), beat, 10) as executor:
        if executor is None:
            return None
        master = Master(executor, create_strategy(), longest_task=0)
        wall, cpu = time.perf_counter(), time.process_time()
        master.run(steps())
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        schedule = master.take_schedule()
        return len(schedule), int((schedule.first > 0).sum()), wall, cpu


def idle_load(seconds):
    """On every rank: the share of a core that rank 1 uses while it has nothing to do."""
    began = time.process_time()
    with start_master(Sleeper(0), world(), create_strategy()) as master:
        time.sleep(seconds if master else 0)
    return world().allgather((time.process_time() - began) / seconds)[1]


def _launch(ranks, arguments):
    command, environment = launch_command(ranks, arguments)
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=900)
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def _on_ranks(ranks, function, *arguments):
    call = json.dumps([function.__name__, arguments])
    return _launch(ranks, ["-m", "benchmarks.runtime", "--call", call])


def _first_dispatch(ranks, count):
    """The seconds to plan, place and hand out a first phase, with no messages sent."""
    executor = SimulatedExecutor(Cluster(ranks), workload(1.0), seed=0)
    dispatcher = Dispatcher(executor, create_strategy(), LONGEST_TASK)
    dispatcher.add(Batch(Work(Kind("analysis", tuple(TIMES)), np.zeros((count, 0)))))
    began = time.perf_counter()
    dispatcher.fill(endless=False)
    return time.perf_counter() - began


def master():
    rows = []
    for ranks in (2, _RANKS):
        tasks, sent, wall, cpu = _on_ranks(ranks, empty_tasks, 40_000)
        rates = f"{tasks / wall:,.0f}, of which {sent / wall:,.0f} go to other ranks"
        rows.append([f"Empty tasks a second through the master, {ranks} ranks", rates])
    rows.append([f"Its CPU time per message, {_RANKS} ranks", f"{cpu / sent / 2 * 1e6:.0f} µs"])
    slowest = max(_first_dispatch(10_000, count) for count in (20, 660, 2000, 14_321, 100_000))
    rows += [
        ["Planning and handing out a phase for 10,000 ranks, worst of five", f"{slowest:.3f} s"],
        ["An idle rank's share of a core", f"{_on_ranks(2, idle_load, 5):.1%}"],
    ]
    print_table("The master", ["What", "Measured"], rows)


def _sleeping(offspring, generations, seconds):
    rows = []
    for strategy, slow in [*((name, False) for name in NAMES), ("dlba", True)]:
        real = _on_ranks(_RANKS, sleeping_job, strategy, offspring, generations, seconds, slow)
        cluster = Cluster(_RANKS, paces=dict.fromkeys(_SLOW if slow else (), 2.0))
        optimizer, work = _nses(offspring, generations), workload(seconds)
        simulated = predict(optimizer, LAYOUT, work, create_strategy(strategy), cluster)
        ideal = simulated.serial / (_RANKS - len(cluster.paces) / 2)
        name = f"{strategy}, a quarter of the ranks at half speed" if slow else strategy
        error = f"{simulated.seconds / real - 1:+.1%}"
        rows.append([name, f"{real:.2f}", f"{simulated.seconds:.2f}", error, f"{real / ideal:.3f}"])
    title = f"{_RANKS} ranks asleep, t(1) = {seconds} s, {offspring} + {offspring}"
    header = ["Strategy", "Real, s", "Simulated, s", "Error", "Real / ideal"]
    print_table(f"{title}, generations 0 to {generations}", header, rows)


def small_job():
    _sleeping(offspring=20, generations=2, seconds=0.5)


def full_job():
    _sleeping(offspring=100, generations=1, seconds=0.1)


def _run(ranks, study, folder):
    path = Path(folder) / f"{ranks}.h5"
    _launch(ranks, ["-m", "dlba", "run", *study, "--json", "--fresh", "-o", str(path)])
    return dlba.load(path)


def _working_seconds(results):
    """Without the start of Python and MPI, which the simulator leaves out."""
    return results.attributes()["seconds"] - results["schedule/start"].min()


def _predicted(ranks, study, *source):
    answer = _launch(ranks, ["-m", "dlba", "simulate", *study, "--ranks=1,2", "--json", *source])
    return [row["seconds"] for row in answer["rows"]]


def _real_and_predicted(study):
    """Seconds on one and two ranks: real, from a pilot, and from the one-rank run's file."""
    with tempfile.TemporaryDirectory() as folder:
        first = _run(1, study, folder)
        piloted = _predicted(1, study)
        real = [_working_seconds(first), _working_seconds(_run(2, study, folder))]
        return real, piloted, _predicted(1, study, f"--measured={first.path}")


def studies(names=tuple(_STUDIES), count=None):
    """Means of several rounds, as a shared machine's speed drifts between a pilot and its run."""
    rows = []
    for name in names:
        turns = range(count or _MORE_ROUNDS.get(name, _ROUNDS))
        rounds = np.array([_real_and_predicted(_STUDIES[name]) for _ in turns])
        for ranks, (real, *predicted) in enumerate(rounds.T, 1):
            errors = (f"{each.mean() / real.mean() - 1:+.1%}" for each in predicted)
            took = f"{real.mean():.1f} ({real.min():.1f} to {real.max():.1f})"
            rows.append([name, ranks, len(real), took, *errors])
    header = [
        "Study",
        "Ranks",
        "Rounds",
        "Real, s",
        "Error, from a pilot",
        "Error, from the 1-rank file",
    ]
    print_table("Predictions of real runs", header, rows)


def main(arguments):
    if arguments[:1] == ["--call"]:
        name, values = json.loads(arguments[1])
        answer = {f.__name__: f for f in (sleeping_job, empty_tasks, idle_load)}[name](*values)
        if world().rank == 0:
            print(json.dumps(answer))
        return
    if arguments[:1] == ["--study"]:
        studies(
            [name for name in _STUDIES if name.split(",")[0] == arguments[1]], int(arguments[2])
        )
        return
    parts = {f.__name__.replace("_", "-"): f for f in (master, small_job, full_job, studies)}
    if unknown := set(arguments) - set(parts):
        sys.exit(f"unknown: {', '.join(sorted(unknown))}; choose from {', '.join(parts)}")
    for name in arguments or parts:
        parts[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
