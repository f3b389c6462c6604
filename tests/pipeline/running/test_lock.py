import errno
import fcntl
import os
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from codaflow.core.errors import InputError
from codaflow.pipeline.running.lock import claim, new_owner, owner_file, release, working_for
from codaflow.results import store
from tests.support import ENVIRONMENT

RESULTS = Path("results/one")


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def leave(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def test_a_live_run_keeps_its_study_but_no_other():
    with claim(RESULTS, new_owner()), claim(Path("results/two"), new_owner()):
        with pytest.raises(InputError, match=f"run by process {os.getpid()}"), claim(RESULTS, new_owner()):
            pass
        with pytest.raises(InputError, match="not stale"):
            release("one")
    assert owner_file("one").read_text() == ""


def test_only_what_this_studys_dead_run_left_is_cleared():
    dead = {".snakemake/locks/0.output.lock": "results/one/a.nc\n", "results/one/dvv/.a.nc.partial": "half"}
    other = {".snakemake/locks/1.output.lock": "results/one2/a.nc\n", "results/one/dvv/b.nc": "whole"}
    leave({**dead, **other, owner_file("one"): f"{socket.gethostname()} 1 abc"})
    with claim(RESULTS, new_owner()):
        assert [name for name in dead | other if Path(name).exists()] == list(other)


def test_a_lock_from_another_machine_gets_the_remedy():
    leave({owner_file("one"): "another-machine 77 abc"})
    with pytest.raises(InputError, match=r"77 on another-machine.*--unlock"), claim(RESULTS, new_owner()):
        pass
    release("one")
    with claim(RESULTS, owner := new_owner()):
        assert owner_file("one").read_text() == owner


def test_a_job_that_outlives_its_run_is_waited_for_or_never_starts():
    leave({owner_file("one"): (dead := new_owner())})
    started = threading.Event()

    def next_run():
        with claim(RESULTS, new_owner()):
            started.set()

    with working_for(owner_file("one"), dead):
        (thread := threading.Thread(target=next_run)).start()
        assert not started.wait(0.2)
    thread.join()
    assert started.is_set()
    with pytest.raises(SystemExit), working_for(owner_file("one"), dead):
        pass


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EACCES, 524])  # the last is Cray's
def test_a_disk_that_refuses_locks_runs_a_study_but_not_twice(monkeypatch, code):
    def refuse(*_):
        raise OSError(code, "refused")

    monkeypatch.setattr(fcntl, "flock", refuse)
    with claim(RESULTS, owner := new_owner()), working_for(owner_file("one"), owner):
        assert owner_file("one").read_text() == owner
        with pytest.raises(InputError, match="--unlock"), claim(RESULTS, new_owner()):
            pass


def test_the_file_that_jobs_read_is_never_locked():
    """On an SMB disk, they could not read it."""
    with claim(RESULTS, owner := new_owner()), owner_file("one").open() as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        assert file.read() == owner


def test_a_result_opens_where_hdf5_would_get_no_lock():
    with store.create("a.nc", "A result", {}) as file:
        file.add("x", "x", [7])
    code = "from codaflow.results import store\nwith store.read('a.nc') as file: print(file['x'][0])"
    environment = {key: value for key, value in ENVIRONMENT.items() if not key.startswith("HDF5")}
    with Path("a.nc").open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert subprocess.check_output([sys.executable, "-c", code], env=environment).strip() == b"7"
