"""`--ranks`: start the same command under the MPI launcher, and stand between it and signals."""

import ctypes
import signal
import subprocess
import sys
from collections.abc import Sequence
from types import FrameType

from dlba.driver.progress import COLUMNS_VARIABLE, terminal_columns
from dlba.driver.stops import Stops, handling_signals
from dlba.errors import Stopped
from dlba.runtime.launcher import launch_command

_PR_SET_PDEATHSIG = 1


def relaunch(ranks: int, arguments: Sequence[str], stops: Stops) -> tuple[int, str]:
    """Run `dlba ARGUMENTS` on `ranks` ranks. Returns its exit status and standard output.

    On Ctrl-C or TERM a launcher kills its ranks before they can save. So it gets a session of its
    own, out of the terminal's reach, and every request to stop is passed on as USR1.
    """
    command, environment = launch_command(ranks, ["-P", "-m", "dlba", *arguments])
    if columns := terminal_columns():
        environment[COLUMNS_VARIABLE] = str(columns)
    with subprocess.Popen(
        command,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        text=True,
        errors="replace",
        start_new_session=True,
        preexec_fn=_end_with_parent,
    ) as launcher:
        output = _wait(launcher, stops)
    if stops.signal is not None and launcher.returncode not in (0, 1, 2, 75):
        raise Stopped("stopped while the ranks were starting. Run the same command again.")
    status = launcher.returncode
    return (status if status in (0, 2, 75) else 1), output


def _wait(launcher: "subprocess.Popen[str]", stops: Stops) -> str:
    def forward(number: int, frame: FrameType | None) -> None:
        stops.note(number, frame)
        launcher.send_signal(signal.SIGUSR1)

    with handling_signals(forward):
        if stops.signal is not None:
            launcher.send_signal(signal.SIGUSR1)
        try:
            return launcher.communicate()[0]
        except KeyboardInterrupt:
            launcher.terminate()
            raise


def _end_with_parent() -> None:
    """Otherwise the ranks would run on after a kill -9 of the command that the user started."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
