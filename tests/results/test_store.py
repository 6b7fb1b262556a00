import errno
import os
import signal
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

from dlba.problems.protocol import Column, Dataset
from dlba.results.store import Store
from dlba.results.update import Update
from tests import support

# Save n appends a row of n's and sets `last` to n, so that half a save would show.
WRITER = """
import resource, sys
from pathlib import Path
import h5py, numpy as np
from dlba.errors import DlbaError
from dlba.problems.protocol import Dataset
from dlba.results.store import Store
from dlba.results.update import Update

path, limit = Path(sys.argv[1]), int(sys.argv[2])
resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
n = len(h5py.File(path)["rows"]) if path.exists() else 0
store = Store(path)
try:
    while True:
        rows, last = Dataset(np.full((1, 2000), n)), Dataset(np.full(n % 7 + 1, n))
        store.save(Update({"rows": rows}, {"last": last}))
        print(n, flush=True)
        n += 1
except DlbaError as error:
    sys.exit(str(error))
"""


def step(n):
    return Update({"rows": Dataset(np.full((1, 2000), n))}, {"last": Dataset(np.array([n]))})


def saves_in(file):
    count = len(file["rows"])
    assert (file["rows"][()] == np.arange(count)[:, None]).all()
    assert (file["last"][()] == count - 1).all()
    return count


def saves_at(path):
    with h5py.File(path) as file:
        return saves_in(file)


def test_every_save_shows_in_the_file_and_closing_leaves_nothing_else(tmp_path):
    store = Store(tmp_path / "r.h5")
    for n in range(6):
        store.save(step(n))
        assert saves_at(tmp_path / "r.h5") == n + 1
    store.close()
    assert [file.name for file in tmp_path.iterdir()] == ["r.h5"]


def test_a_kill_at_any_instant_leaves_every_finished_save(tmp_path):
    path = tmp_path / "r.h5"
    for delay in np.random.default_rng(1).uniform(0, 0.05, 6):
        command = support.command("-c", WRITER, path, 2**40)
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as writer:
            reported = [writer.stdout.readline()]
            time.sleep(delay)
            writer.send_signal(signal.SIGKILL)
            reported += writer.stdout.readlines()
        assert saves_at(path) - int(reported[-1]) in (1, 2)


def test_a_write_that_fails_is_one_message_and_keeps_the_save_before(tmp_path):
    done = support.python("-c", WRITER, tmp_path / "r.h5", 150_000)
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1
    assert "r.h5 could not be saved: File too large" in done.stderr
    assert saves_at(tmp_path / "r.h5") == len(done.stdout.split()) > 3
    assert [file.name for file in tmp_path.iterdir()] == ["r.h5"]


def test_a_reader_that_keeps_the_file_open_sees_it_unchanged(tmp_path):
    store = Store(tmp_path / "r.h5")
    for n in range(3):
        store.save(step(n))
    with h5py.File(tmp_path / "r.h5") as held, (tmp_path / "r.h5").open("rb") as raw:
        before = raw.read()
        for n in range(3, 7):
            store.save(step(n))
        raw.seek(0)
        assert raw.read() == before
        assert saves_in(held) == 3
    assert saves_at(tmp_path / "r.h5") == 7


def test_a_backup_by_hard_link_is_never_written(tmp_path):
    store = Store(tmp_path / "r.h5")
    for n in range(6):
        store.save(step(n))
        if n == 2:
            os.link(tmp_path / "r.h5", tmp_path / "backup.h5")
    assert saves_at(tmp_path / "backup.h5") == 3


def test_a_file_system_without_links_or_locks_is_saved_to_all_the_same(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    store = Store(tmp_path / "r.h5")
    for n in range(8):
        if n in (3, 5):
            monkeypatch.setattr("fcntl.flock" if n == 3 else "os.link", unsupported)
        store.save(step(n))
    assert saves_at(tmp_path / "r.h5") == 8


def test_the_bytes_that_a_save_writes_do_not_grow_with_the_file(tmp_path):
    def bytes_written():
        return int(Path("/proc/self/io").read_text().split()[3])

    store, marks = Store(tmp_path / "r.h5"), []
    for n in range(100):
        store.save(step(n))
        marks.append(bytes_written())
    assert marks[99] - marks[89] < 1.5 * (marks[19] - marks[9])
    assert (tmp_path / "r.h5").stat().st_size < 1.2 * 100 * 2000 * 8


@pytest.mark.parametrize("appended", [False, True])
def test_text_is_utf_8_and_columns_are_named(tmp_path, appended):
    text = {"a/b": Dataset(np.array(["Ø76.1", "", "\udcff"]), (Column("größe", "m²"),))}
    store = Store(tmp_path / "r.h5")
    store.save(Update(rows=text) if appended else Update(datasets=text))
    with h5py.File(tmp_path / "r.h5") as file:
        assert list(file["a/b"].asstr()) == ["Ø76.1", "", "\\udcff"]
        assert list(file["a/b"].attrs["columns"]) == ["größe"]
        assert list(file["a/b"].attrs["units"]) == ["m²"]


def test_a_removed_dataset_is_gone_from_both_copies(tmp_path):
    store = Store(tmp_path / "r.h5")
    store.save(Update(datasets={"validation/mean": Dataset(np.ones(2))}))
    store.save(step(0))
    store.save(Update(datasets={"validation/mean": None}))
    for n in (1, 2):
        store.save(step(n))
        with h5py.File(tmp_path / "r.h5") as file:
            assert set(file) == {"rows", "last"}
