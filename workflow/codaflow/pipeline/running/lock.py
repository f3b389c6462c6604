"""One run of a study at a time, with locks that the kernel frees when their owner dies.

Snakemake's own locks are plain files, which outlive a kill and do not say whose they are.
"""

import errno
import fcntl
import os
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from codaflow.core.errors import InputError

_STATE = Path(".snakemake")


def owner_file(study: str) -> Path:
    """It names the run that has the study, and is empty once that run has ended in good order."""
    return _STATE / "codaflow" / f"{study}.owner"


def failure_folder(study: str) -> Path:
    """Where the jobs of the study's latest run say why they failed."""
    return owner_file(study).with_suffix(".failures")


def new_owner() -> str:
    """The machine, the process, and what tells this run from another with the same two."""
    return f"{socket.gethostname()} {os.getpid()} {os.urandom(6).hex()}"


@contextmanager
def claim(results: Path, owner: str, end_remote_jobs: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Hold the study for a run, after clearing what a dead run has left."""
    file = owner_file(results.name)
    file.parent.mkdir(parents=True, exist_ok=True)
    with _guard(file) as guard, file.open("ab+", buffering=0) as held:
        free = _lock(guard, fcntl.LOCK_EX | fcntl.LOCK_NB)
        host, process, *_ = [*file.read_text(encoding="utf-8").split(), "", ""]
        if free is False:
            raise InputError(
                f"'{results.name}' is being run by process {process} on {host}. Wait for it, or end it."
            )
        # Many shared disks keep their locks to one machine, so a free one says nothing of another.
        if process and (free is None or host != socket.gethostname()):
            raise InputError(
                f"'{results.name}' is locked by process {process} on {host}. If that run is over, give the "
                "same command once with --unlock, and then again without it."
            )
        held.truncate(0)
        held.write(owner.encode())
        try:
            _wait_for_orphans(file)
            end_remote_jobs()
            if free:
                _clear_leftovers(results, after_kill=bool(process))
            yield
        finally:
            held.truncate(0)


def release(study: str) -> None:
    """Forget a run that cannot be proved dead. One that is provably alive keeps the study."""
    file = owner_file(study)
    with suppress(FileNotFoundError), file.open("rb+") as held, _guard(file) as guard:
        if _lock(guard, fcntl.LOCK_EX | fcntl.LOCK_NB) is False:
            raise InputError(f"'{study}' is still being run, so its lock is not stale. End that run first.")
        held.truncate(0)


@contextmanager
def working_for(file: Path, owner: str) -> Iterator[None]:
    """Around a local job, which may outlive a killed run: the next run waits for it, or it never starts."""
    with file.with_suffix(".jobs").open("ab+") as jobs:
        _lock(jobs, fcntl.LOCK_SH)
        if file.read_text(encoding="utf-8") != owner:
            sys.exit(1)
        yield


def _guard(file: Path) -> IO[bytes]:
    """The lock is on a file of its own: on an SMB disk, nobody else can read a file that is locked."""
    return file.with_suffix(".guard").open("ab+")


def _lock(file: IO[bytes], how: int) -> bool | None:
    """Whether the lock was taken; None where the disk has no locks."""
    try:
        fcntl.flock(file, how)
    except OSError as error:
        busy = error.errno == errno.EAGAIN or (error.errno == errno.EACCES and _has_locks(Path(file.name)))
        return False if busy else None
    return True


def _has_locks(beside: Path) -> bool:
    """EACCES is how some disks say "taken", and how others refuse every lock."""
    with TemporaryFile(dir=beside.parent) as fresh, suppress(OSError):
        fcntl.flock(fresh, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


def _wait_for_orphans(file: Path) -> None:
    with file.with_suffix(".jobs").open("ab+") as jobs:
        if _lock(jobs, fcntl.LOCK_EX | fcntl.LOCK_NB) is False:
            print("Waiting for the jobs of an interrupted run to end.", file=sys.stderr)
            _lock(jobs, fcntl.LOCK_EX)


def _clear_leftovers(results: Path, after_kill: bool) -> None:
    for lock in (_STATE / "locks").glob("*.lock"):
        with suppress(FileNotFoundError):  # another study's run may end meanwhile
            if any(line.startswith(os.fsencode(f"{results}/")) for line in lock.read_bytes().splitlines()):
                lock.unlink()
    for partial in results.rglob(".*.partial") if after_kill else ():
        partial.unlink(missing_ok=True)
