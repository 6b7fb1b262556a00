"""Ask/tell optimisers on arrays, and `minimize`, which runs one on a Python function."""

from dlba.optimizers.minimize import Minimum, minimize

__all__ = ["Minimum", "minimize"]
