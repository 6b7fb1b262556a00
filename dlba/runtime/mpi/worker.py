"""A rank other than 0: it carries out the master's orders in turn."""

import math

from dlba.errors import DlbaError
from dlba.runtime.executor import Task
from dlba.runtime.mpi.crew import Crew
from dlba.runtime.mpi.failure import abort, portable
from dlba.runtime.mpi.orders import Action, Dissolve, Failure, Halt, Parked, Receive, Verdict
from dlba.runtime.mpi.wire import pack_report, unpack_task


class Worker:
    def __init__(self, crew: Crew, grace: float) -> None:
        self._crew = crew
        # Longer than the master's, and than a lower rank's, so that one rank alone speaks.
        self._grace = grace + 2 * min(crew.rank, 10)
        self._orders: dict[int, Action] = {}
        self._turn = 0
        self._halted = False
        self._error: DlbaError | None = None
        self._deadline = math.inf

    def serve(self) -> Verdict:
        """Take orders until the job ends."""
        mail = self._crew.mail
        while True:
            mail.wait(self._has_order)
            action = self._orders.pop(self._turn)
            self._turn += 1
            if isinstance(action, Verdict):
                return action
            if isinstance(action, Halt):
                mail.wait(self._all_sent)
                mail.send(Parked(), 0)
            else:
                self._attempt(action)

    def _has_order(self) -> bool:
        self._read_mail()
        return self._turn in self._orders

    def _all_sent(self) -> bool:
        self._read_mail()
        return self._crew.mail.quiet

    def _read_mail(self) -> None:
        crew = self._crew
        for order in crew.mail.take():
            ranks, turns, action = order
            place = ranks.index(crew.rank)
            self._orders[turns[place]] = (
                unpack_task(action, ranks) if type(action) is tuple else action
            )
            if place == 0:
                for rank in ranks[1:]:
                    crew.mail.send(order, rank)
            if isinstance(action, Halt):
                self._halted = True
                self._deadline = crew.station.now() + self._grace
        # The master may be stuck in a collective that this rank has left.
        if self._error is not None and crew.station.now() > self._deadline:
            abort(self._error)

    def _attempt(self, action: Task | Dissolve | Receive) -> None:
        crew = self._crew
        try:
            if isinstance(action, Receive):
                crew.station.performer.receive(crew.broadcast(None))
            elif crew.broken:
                return
            elif isinstance(action, Dissolve):
                crew.dissolve(action.group)
            elif len(action.group) > 1 or not (self._halted or self._error):
                report = crew.perform(action, self._read_mail)
                if action.group[0] == crew.rank:
                    crew.mail.send(pack_report(report), 0)
        except BaseException as error:
            self._error = self._error or portable(error, crew.rank)
            self._deadline = crew.station.now() + self._grace
            crew.mail.send(Failure(self._error, crew.broken), 0)
