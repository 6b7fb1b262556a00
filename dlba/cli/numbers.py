"""Counts and times on the command line."""

import argparse
import math

MOST_RANKS = 1_000_000


def count(text: str) -> int:
    if not (text.strip().isdecimal() and 0 < int(text) <= 10**12):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to 10^12")
    return int(text)


def rank_count(text: str) -> int:
    if not (text.strip().isdecimal() and 0 < int(text) <= MOST_RANKS):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number of ranks from 1 to {MOST_RANKS}"
        )
    return int(text)


def number(text: str) -> float:
    """NaN, which is within no range, if the text is no number."""
    try:
        return float(text)
    except ValueError:
        return math.nan


def times(text: str) -> dict[int, float]:
    """t(n) from text such as `1=1.0,2=0.52`."""
    found: dict[int, float] = {}
    for pair in text.split(","):
        size, _, seconds = pair.partition("=")
        if not 1e-9 <= number(seconds) <= 1e9:
            raise argparse.ArgumentTypeError(
                f"{pair!r} is not RANKS=SECONDS with a time from 1e-9 to 1e9, as in 1=1.0,2=0.52"
            )
        if rank_count(size) in found:
            raise argparse.ArgumentTypeError(f"the group size {int(size)} is given twice")
        found[int(size)] = number(seconds)
    return found
