"""What the commands share. Each is a module with `configure(parser)` and `execute(arguments)`."""

import argparse
from dataclasses import dataclass
from typing import Any

from dlba.configs import bundled_studies


@dataclass(frozen=True)
class Reply:
    """A command's answer: `data` is printed under --json, `text` otherwise."""

    data: dict[str, Any]
    text: str
    status: int = 0


def add_study_arguments(parser: argparse.ArgumentParser) -> None:
    """Add STUDY and --set, which arrive as `arguments.study` and the list `arguments.set`."""
    bundled = ", ".join(bundled_studies())
    parser.add_argument(
        "study", metavar="STUDY", help=f"a YAML file, or a bundled study: {bundled}"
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
