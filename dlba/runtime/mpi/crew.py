"""One rank's part in the groups that it belongs to."""

from collections.abc import Callable
from typing import Any

from mpi4py import MPI

from dlba.balancer.machine import Group
from dlba.runtime.executor import Report, Task
from dlba.runtime.mpi.mail import Mail
from dlba.runtime.station import Station


class Crew:
    """Forms a group's communicator at its first task, and keeps it until it is dissolved."""

    def __init__(self, world: MPI.Intracomm, station: Station) -> None:
        """Collective over `world`."""
        self.station = station
        self.rank = world.rank
        self.broken = False
        """Whether this rank has left a wide task half done."""
        # Open MPI forms groups by messages, which a probe for mail would intercept.
        self._world, self._post = world.Dup(), world.Dup()
        self.mail = Mail(self._post)
        self._communicators: dict[Group, MPI.Intracomm] = {}

    def perform(self, task: Task, check: Callable[[], None]) -> Report:
        """Collective over the task's group. `check` is called while the others are awaited."""
        if len(task.group) == 1:
            return self.station.perform(task, self.station.alone)
        self.broken = True
        communicator = self._communicator(task.group)
        gathered = communicator.Ibarrier()

        def all_here() -> bool:
            check()
            return gathered.Test() or gathered.Test()

        self.mail.wait(all_here)
        report = self.station.perform(task, communicator)
        self.broken = False
        return report

    def broadcast(self, payload: object) -> Any:
        """Rank 0's payload. Collective over the world."""
        return self._world.bcast(payload)

    def dissolve(self, group: Group) -> None:
        """Collective over the group."""
        self.broken = True
        communicator = self._communicators.pop(group)
        self.station.release(group, communicator)
        communicator.Free()
        self.broken = False

    def disband(self, broken: bool) -> None:
        """Release everything. Collective over the world."""
        if not broken:
            for group in list(self._communicators):  # all ranks formed them in the same order
                self.dissolve(group)
        self.station.release((self.rank,), self.station.alone)
        self._world.Free()
        self._post.Free()

    def _communicator(self, group: Group) -> MPI.Intracomm:
        if group not in self._communicators:
            everyone = self._world.Get_group()
            members = everyone.Incl(group)
            self._communicators[group] = self._world.Create_group(members)
            members.Free()
            everyone.Free()
        return self._communicators[group]
