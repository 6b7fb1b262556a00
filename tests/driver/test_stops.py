import os
import signal
import time

import pytest

from dlba.driver.stops import Stops, handling_signals, seconds_in
from dlba.errors import Stopped


@pytest.fixture
def clock(monkeypatch):
    now = [1000.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(time, "time", lambda: now[0])
    monkeypatch.delenv("SLURM_JOB_END_TIME", raising=False)
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)
    return now


def seconds_until_stop(stops, clock, reason):
    for seconds in range(10_000):
        try:
            stops.check()
        except Stopped as stop:
            assert reason in str(stop)
            return seconds
        clock[0] += 1
    return None


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("90", 90),
        ("1.5h", 5400),
        ("45m", 2700),
        ("2:30", 150),
        ("1:30:00", 5400),
        ("2-01:00:05", 176_405),
        ("2-01:30", None),
        ("-5", None),
        ("nan", None),
        ("UNLIMITED", None),
    ],
)
def test_durations_are_read_as_slurm_writes_them(text, seconds):
    assert seconds_in(text) == seconds


def test_the_earlier_of_the_time_limit_and_the_jobs_end_counts(clock, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_END_TIME", "4600")
    short, long = Stops(100), Stops(5000)
    short.heed_slurm()
    long.heed_slurm()
    assert seconds_until_stop(short, clock, "time limit") == 100
    assert seconds_until_stop(long, clock, "SLURM") == 3600 - 60 - 100


@pytest.mark.parametrize(("left", "seconds"), [("1:40", 90), ("UNLIMITED", None)])
def test_an_older_slurm_is_asked_for_this_jobs_time(clock, monkeypatch, tmp_path, left, seconds):
    (tmp_path / "squeue").write_text(f"#!/bin/sh\necho 171 0:05\necho 17 {left}\n")
    (tmp_path / "squeue").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("SLURM_JOB_ID", "17")
    stops = Stops()
    stops.heed_slurm()
    assert seconds_until_stop(stops, clock, "SLURM") == seconds


def test_a_signal_is_only_noted_and_the_callers_handler_comes_back():
    stops, before = Stops(), signal.getsignal(signal.SIGTERM)
    with handling_signals(stops.note):
        os.kill(os.getpid(), signal.SIGTERM)
    assert signal.getsignal(signal.SIGTERM) is before
    with pytest.raises(Stopped, match="SIGTERM"):
        stops.check()


def test_a_second_ctrl_c_interrupts_but_an_echo_of_the_first_does_not(clock):
    stops = Stops()
    stops.note(signal.SIGINT)
    stops.note(signal.SIGINT)
    clock[0] += 2
    with pytest.raises(KeyboardInterrupt):
        stops.note(signal.SIGINT)
