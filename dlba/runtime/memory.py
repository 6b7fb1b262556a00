"""How much memory the ranks on this node may use."""

import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def node_memory(root: Path = Path("/")) -> float:
    """Bytes: the node's own, or less where a batch system or a container sets a limit."""
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limits = (_read(file).strip() for file in _limit_files(root))
    return float(min([physical, *(int(limit) for limit in limits if limit.isdecimal())]))


def _limit_files(root: Path) -> Iterator[Path]:
    """Those of this process's control groups and all above them, in cgroup v2 and v1."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        group = PurePosixPath(name.lstrip("/"))
        for level in (group, *group.parents):
            if not controllers:
                yield root / "sys/fs/cgroup" / level / "memory.max"
            elif "memory" in controllers.split(","):
                yield root / "sys/fs/cgroup/memory" / level / "memory.limit_in_bytes"


def _read(file: Path) -> str:
    try:
        return file.read_text()
    except OSError:
        return ""
