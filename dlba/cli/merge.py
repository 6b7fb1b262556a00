"""`dlba merge`: one front from the results of several seeds."""

import argparse
from pathlib import Path

from dlba.cli.common import Reply
from dlba.driver.merge import merge
from dlba.driver.stops import Stops, handling_signals
from dlba.results.reader import load
from dlba.results.summary import facts, summary
from dlba.runtime.world import world


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Designs from another sample than the first file's are evaluated again on that one. "
        "This reads the model, or runs the code, that the first file's study names."
    )
    parser.add_argument(
        "files", type=Path, nargs="+", metavar="FILE", help="complete results of one study"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("merged.h5"),
        metavar="MERGED",
        help="the results file to write (default: merged.h5)",
    )


def execute(arguments: argparse.Namespace) -> Reply:
    stops = Stops()
    with handling_signals(stops.note):
        merge(arguments.files, arguments.output, stops)
    if world().rank > 0:
        return Reply({}, "")
    results = load(arguments.output)
    return Reply(facts(results), summary(results))
