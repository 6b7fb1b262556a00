"""`dlba plan`: how the balancer packs analyses onto ranks."""

import argparse

from dlba.balancer.plan import Plan, Times, lower_bound, makespan
from dlba.balancer.planner import best_plan
from dlba.cli.common import Reply
from dlba.cli.numbers import count, rank_count, times
from dlba.errors import InputError
from dlba.terminal import table


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--ranks", type=rank_count, required=True, metavar="P", help="the ranks that compute"
    )
    parser.add_argument(
        "--analyses", type=count, required=True, metavar="N", help="the analyses to perform"
    )
    parser.add_argument(
        "--times",
        type=times,
        required=True,
        metavar="1=1.0,2=0.52,...",
        help="the seconds of one analysis on each allowed group size",
    )


def execute(arguments: argparse.Namespace) -> Reply:
    analyses, ranks, seconds = arguments.analyses, arguments.ranks, arguments.times
    if min(seconds) > ranks:
        raise InputError(
            f"--times has no group size that fits --ranks {ranks}. Add one, as in 1=1.0."
        )
    plan = best_plan(analyses, ranks, seconds)
    span, bound = makespan(plan, seconds), lower_bound(analyses, ranks, seconds)
    phases = [
        [{"ranks": part.ranks, "groups": part.groups, "analyses": part.items} for part in phase]
        for phase in plan
    ]
    text = f"{_table(plan, seconds)}\nMakespan {span:.6g} s; no plan can beat {bound:.6g} s."
    return Reply({"makespan": span, "lower_bound": bound, "phases": phases}, text)


def _table(plan: Plan, seconds: Times) -> str:
    rows = [["phase", "groups", "ranks each", "analyses each", "seconds"]]
    for number, phase in enumerate(plan, start=1):
        for part in phase:
            counts = map(str, (number, part.groups, part.ranks, part.items))
            rows.append([*counts, f"{part.items * seconds[part.ranks]:.6g}"])
    return table(rows)
