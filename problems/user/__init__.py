"""A simulation of the user's own: a Python function or an external program."""

from dlba.problems.user.problem import user_problem

__all__ = ["user_problem"]
