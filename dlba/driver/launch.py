"""Rank 0's side of one start of a run: search, check the front, and save all along."""

import contextlib
import time
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from dlba.driver.front import Candidates, verified_front
from dlba.driver.prepare import Job
from dlba.driver.progress import Display
from dlba.driver.provenance import first_entries, launch_entries, schedule_rows
from dlba.driver.record import Record
from dlba.errors import DlbaError
from dlba.optimizers.protocol import Evaluations, Optimizer, Progress
from dlba.problems.protocol import Dataset, Outcome
from dlba.results.reader import Results
from dlba.results.store import Store
from dlba.results.summary import counted
from dlba.results.update import Update
from dlba.runtime.master import Master

_CHECKS_PER_RANK = 8
_FEWEST_JUDGED = 100


class Launch:
    """Adds to the results file, which holds `earlier` or does not exist yet."""

    def __init__(self, job: Job, master: Master, earlier: Results | None) -> None:
        self._job, self._master, self._problem = job, master, job.problem
        self._store = Store(job.path.resolve())
        one_objective = len(job.problem.layout.objectives) == 1
        front_size = 1 if one_objective else job.study.optimizer.parents
        self.record = Record(self._store, job.problem, front_size, earlier)
        self.display = Display()
        self._notices = [] if earlier is None else earlier["notices"].tolist()
        self._said: set[str] = set()
        self._told = self._failed = 0
        seconds_before = 0.0
        self.progress = Progress(0, 0.0)
        if earlier is None:
            self.record.change(first_entries(job.problem))
        else:
            seconds_before = earlier.attributes()["seconds"]
            self.progress = Progress(earlier.generation, earlier.attributes()["progress"])
        self.record.change(launch_entries(job.study, job.world.size, seconds_before))
        # The time on the run's clock at which the master's began.
        self._origin = seconds_before + time.monotonic() - job.stops.started - master.now()

    @contextlib.contextmanager
    def saving(self) -> Iterator[None]:
        """Save now, from time to time, and when the work within is cut short."""
        with contextlib.closing(self._store), contextlib.closing(self.display):
            self.notify(self._job.warnings)
            self._save("running")
            self._master.watch = self._watch
            try:
                yield
            except Exception:
                self._save("stopped")
                raise

    def notify(self, notices: Iterable[str]) -> None:
        """Tell the user, once, and keep it in the file."""
        for notice in notices:
            if notice not in self._said:
                self._said.add(notice)
                self.display.say(f"note: {notice}")
            if notice not in self._notices:
                self._notices.append(notice)
                self.record.change(Update({"notices": Dataset(np.array([notice]))}))

    def search(self, optimizer: Optimizer) -> None:
        """Run the optimiser to its end."""
        self.progress = optimizer.progress
        if not optimizer.done:
            self.display.begin(self._where(), self.progress.fraction)
            self._master.search(optimizer, self._problem, lambda new: self._take(optimizer, new))
        findings = Dataset(np.array(optimizer.findings(), dtype=str))
        self.record.change(Update(datasets={"findings": findings}))

    def finish(self) -> None:
        """Choose the front, check it against the full model, appraise it, and save it."""
        candidates = self.record.everything()
        if len(candidates) and candidates.evaluations.failed.all():
            raise DlbaError(
                f"all {counted(len(candidates), 'evaluation')} failed; `dlba status` shows why. "
                "Mend the cause and start again with --fresh."
            )
        front = verified_front(candidates, self.record.front_size, self._check)
        appraisal = {}
        if len(front):
            self._save("running")
            self.display.begin("appraising the front")
            appraisal = self._master.run(self._problem.appraise(front.evaluations.designs))
        self.progress = Progress(self.progress.generation, 1.0)
        self._save("complete", front, appraisal)

    def _take(self, optimizer: Optimizer, outcome: Outcome) -> None:
        if outcome.reasons and self._job.stops.signal is not None:
            self._job.stops.check()  # the signal may be what made these evaluations fail
        states = {"optimizer": optimizer.state(), "problem": self._problem.state()}
        self.record.add(outcome, self.progress.generation, states)
        self.progress = optimizer.progress
        self.notify(outcome.notices)
        self._count_failures(outcome)
        self.display.advance(self._where(), self.progress.fraction)

    def _where(self) -> str:
        return f"generation {self.progress.generation}"

    def _count_failures(self, outcome: Outcome) -> None:
        """Only this launch's count, so that a run can go on once their cause has passed."""
        failed = int(outcome.evaluations.failed.sum())
        self._told += len(outcome.evaluations)
        self._failed += failed
        if failed == 0:
            return
        reason = next(iter(outcome.reasons.values()), "no reason was given")
        share = self._job.study.failures.max_share
        if self._failed > share * max(self._told, _FEWEST_JUDGED):
            raise DlbaError(
                f"{self._failed} of {counted(self._told, 'evaluation')} failed, which is more "
                f"than failures.max_share = {share:g} allows. The latest reason: {reason}\n"
                f"{self._job.path} keeps all reasons under /failures. Mend the cause, or go on "
                "with a larger --set failures.max_share."
            )
        if self._failed == failed:
            self.display.say(f"warning: an evaluation failed, and the study goes on: {reason}")

    def _check(self, candidates: Candidates) -> Evaluations:
        """In batches, each of which is kept, since a large model's checks take many minutes."""
        unchecked = self.record.unchecked(candidates)
        total, size = len(unchecked), _CHECKS_PER_RANK * self._job.world.size
        text = f"checking {counted(total, 'design')} by the full model"
        if total:
            self.display.begin(text)
        for start in range(0, total, size):
            batch = unchecked[np.arange(start, min(start + size, total))]
            outcome = self._master.run(self._problem.verify(batch.evaluations.designs))
            self.record.add_checks(batch, outcome.evaluations)
            self.notify(outcome.notices)
            self.display.advance(text, (start + len(batch)) / total)
        return self.record.checks(candidates)

    def _watch(self) -> None:
        self._job.stops.check()
        if self.record.is_due:
            self._save("running")
        self.display.refresh()

    def _save(
        self,
        status: str,
        front: Candidates | None = None,
        appraisal: Mapping[str, Dataset] | None = None,
    ) -> None:
        root: dict[str, str | int | float] = {
            "status": status,
            "generation": self.progress.generation,
            "progress": float(self.progress.fraction),
            "seconds": self._origin + self._master.now(),
        }
        schedule = schedule_rows(self._master.take_schedule(), self._origin)
        self.record.change(Update(schedule, attributes={"/": root}))
        self.record.save(front, appraisal)
