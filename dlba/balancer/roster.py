"""The wide rank groups that exist, each with a communicator and what it has prepared."""

from collections import defaultdict

from dlba.balancer.machine import Group
from dlba.problems.protocol import Kind

GROUPS_PER_RANK = 12


class Roster:
    """Groups are kept for reuse. A rank that is in too many leaves the one longest unused."""

    def __init__(self) -> None:
        self._kinds: dict[Group, set[str]] = {}
        self._last_use: dict[Group, int] = {}
        self._of_rank: defaultdict[int, set[Group]] = defaultdict(set)
        self._uses = 0

    def ready(self, group: Group, kind: Kind) -> bool:
        return kind.name in self._kinds.get(group, ())

    def use(self, group: Group, kind: Kind) -> list[Group]:
        """Note a task for this group. Returns the groups to dissolve before it."""
        dissolved = [] if group in self._kinds else self._enrol(group)
        self._kinds[group].add(kind.name)
        self._uses += 1
        self._last_use[group] = self._uses
        return dissolved

    def _enrol(self, group: Group) -> list[Group]:
        dissolved = []
        for rank in group:
            if len(self._of_rank[rank]) >= GROUPS_PER_RANK:
                dissolved.append(min(self._of_rank[rank], key=self._last_use.__getitem__))
                self._strike(dissolved[-1])
            self._of_rank[rank].add(group)
        self._kinds[group] = set()
        return dissolved

    def _strike(self, group: Group) -> None:
        del self._kinds[group], self._last_use[group]
        for rank in group:
            self._of_rank[rank].remove(group)
