"""What Slurm's executor leaves undone. A run's jobs are known by its token in their name."""

import getpass
import re
import subprocess
import sys
import time

from codaflow.core.errors import InputError, listing

_PATIENCE = 300  # s; Slurm gives a cancelled job some time to end
_PREFIX_LENGTH = 50  # the executor's limit
_NO_ACCOUNTING = re.compile(r"^AccountingStorageType\s*=\s*(accounting_storage/none|\(null\))", re.MULTILINE)


def job_prefix(wanted: str | None, token: str) -> str:
    return f"{(wanted or 'codaflow')[: _PREFIX_LENGTH - len(token) - 1]}-{token}"


def lacks_accounting() -> bool:
    """Whether Slurm keeps no record of finished jobs. ``sacct`` is then installed, but cannot answer."""
    try:
        settings = _call("scontrol", "show", "config")
    except InputError:
        return False  # the executor says what is wrong with Slurm
    return bool(_NO_ACCOUNTING.search(settings))


def cancel_jobs(token: str) -> None:
    """Returns once they are gone, so that none can write beside the job that replaces it."""
    if not (jobs := _jobs(token)):
        return
    print(f"Cancelling {len(jobs):,} Slurm job(s) of an interrupted run.", file=sys.stderr)
    _call("scancel", "--quiet", *jobs)
    deadline = time.monotonic() + _PATIENCE
    while jobs := _jobs(token):
        if time.monotonic() > deadline:
            raise InputError(f"The cancelled Slurm job(s) {listing(jobs)} do not end. Try again later.")
        time.sleep(1)


def _jobs(token: str) -> list[str]:
    queue = _call("squeue", "--noheader", "--all", "--user", getpass.getuser(), "--format", "%i %j")
    return [line.split()[0] for line in queue.splitlines() if f"-{token}_" in line]


def _call(*command: str) -> str:
    try:
        return subprocess.run(command, capture_output=True, text=True, errors="replace", check=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        cause = (getattr(error, "stderr", "") or str(error)).strip()
        raise InputError(
            f"An interrupted run may still have Slurm jobs, and {command[0]} failed ({cause}). Try again "
            "where Slurm answers. If you know that no job is left, give the command once with --unlock."
        ) from None
