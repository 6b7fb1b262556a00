"""A simulation of the user's own: a Python function or an external program."""
