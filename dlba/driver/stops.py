"""Reasons to stop early: signals, a time limit and the end of a SLURM job."""

import contextlib
import math
import os
import re
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from types import FrameType

from dlba.errors import Stopped

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
SLURM_MARGIN = 60.0
"""Seconds before a job's end at which to stop; a tenth of the time left, if that is less."""

_ECHO = 1.0  # seconds; `timeout` and wrapper scripts deliver one Ctrl-C twice
_CLOCK = re.compile(r"(?:(\d+)-(?=\d+:\d+:))?(?:(\d+):)?(\d+):([0-5]\d)")
_AMOUNT = re.compile(r"(\d+\.?\d*|\.\d+) ?(s|m|min|h|d|)")
_UNITS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


class Stops:
    """Notes what asks for a stop. The run acts on it where it is safe to, by calling `check`."""

    def __init__(self, time_limit: float | None = None) -> None:
        self.signal: signal.Signals | None = None
        self._signalled = math.inf
        self.started = time.monotonic()
        self._deadline = self.started + (math.inf if time_limit is None else time_limit)
        self._deadline_reason = "the time limit"

    def note(self, number: int, _: FrameType | None = None) -> None:
        """A signal handler. A second Ctrl-C does not wait for the analysis under way."""
        if self.signal is None:
            self.signal, self._signalled = signal.Signals(number), time.monotonic()
        elif number == signal.SIGINT and time.monotonic() > self._signalled + _ECHO:
            raise KeyboardInterrupt

    def heed_slurm(self) -> None:
        """Stop shortly before the SLURM job that this runs in ends, if there is one."""
        if (left := _slurm_time_left()) is not None:
            deadline = time.monotonic() + left - min(SLURM_MARGIN, left / 10)
            if deadline < self._deadline:
                self._deadline, self._deadline_reason = deadline, "the end of the SLURM job"

    def check(self) -> None:
        """Raise Stopped, with the cause as its message, if it is time to."""
        if self.signal is not None:
            raise Stopped("Ctrl-C" if self.signal == signal.SIGINT else self.signal.name)
        if time.monotonic() >= self._deadline:
            raise Stopped(self._deadline_reason)


@contextlib.contextmanager
def handling_signals(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    """Send SIGNALS to `handler` for a while. Python lets only the main thread have any."""
    is_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handler) for number in SIGNALS if is_main}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, signal.SIG_DFL if earlier is None else earlier)


def seconds_in(text: str) -> float | None:
    """A duration such as `90`, `45m`, `1.5h` or `[[D-]HH:]MM:SS`; None if it is not one."""
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        return float(((days * 24 + hours) * 60 + minutes) * 60 + seconds)
    if amount := _AMOUNT.fullmatch(text):
        return float(amount[1]) * _UNITS[amount[2]]
    return None


def _slurm_time_left() -> float | None:
    """SLURM sets the variable from release 23.02 on; older ones have to be asked."""
    end, job = os.environ.get("SLURM_JOB_END_TIME", ""), os.environ.get("SLURM_JOB_ID", "")
    if end.isdecimal() and int(end) > 0:
        return max(0.0, int(end) - time.time())
    if not job.isdecimal():
        return None
    query = ["squeue", "--noheader", f"--jobs={job}", "--format=%A %L"]
    try:
        answer = subprocess.run(
            query, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=10
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        return None
    left = re.search(rf"^{job} (\S+)$", answer, re.MULTILINE)  # an array lists all its jobs
    return seconds_in(left[1]) if left else None
