"""The errors that users see as one message, without a traceback."""


class DlbaError(Exception):
    """The work failed for a reason that the message explains (exit status 1)."""


class InputError(DlbaError, ValueError):
    """Bad input (exit status 2). The message names the file, the place and the cure."""


class SolverError(DlbaError):
    """A stiffness could not be factored, or an iteration did not converge."""


class Stopped(DlbaError):
    """The study was asked to stop early, and can be resumed (exit status 75)."""
