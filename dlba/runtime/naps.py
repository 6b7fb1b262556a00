"""How long a waiting rank sleeps between two looks at its messages."""

_SHORTEST, _LONGEST = 2e-5, 2e-3
_SHARE = 1 / 16


def nap(waited: float) -> float:
    """A fixed share of the wait so far, so that no wait is lengthened by more than that share."""
    return min(_SHORTEST + _SHARE * waited, _LONGEST)
