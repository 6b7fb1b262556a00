"""What the commands share. Each is a module with `configure(parser)` and `execute(arguments)`."""

import argparse
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dlba import configs


@dataclass(frozen=True)
class Reply:
    """A command's answer: `data` is printed under --json, `text` otherwise."""

    data: dict[str, Any]
    text: str
    status: int = 0


def launcher_rank() -> int | None:
    """The rank that a launcher gave this process, found without starting MPI; None if none did."""
    names = ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK")
    ranks = (os.environ.get(name, "") for name in names)
    return next((int(rank) for rank in ranks if rank.isdecimal()), None)


def add_study_arguments(parser: argparse.ArgumentParser) -> None:
    """Add STUDY and --set, which arrive as `arguments.study` and the list `arguments.set`."""
    bundled = sorted(path.stem for path in Path(configs.__file__).parent.glob("*.yaml"))
    parser.add_argument(
        "study", metavar="STUDY", help=f"a YAML file, or a bundled study: {', '.join(bundled)}"
    )
    add_overrides(parser)


def add_overrides(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a key of the study, as in optimizer.generations=50 (repeatable)",
    )
