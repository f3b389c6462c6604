"""Twenty kills at seeded random moments, each followed by the same command, against an undisturbed run.

The kills alternate between ``codaflow run`` and plain Snakemake, and between all processes and the main one
alone, whose jobs then live on. Optional arguments: the number of kills, the seed, and ``update``. With that,
what is killed is the update of a long lean study, which finishes one part of its record and redoes another.
"""

import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.small_archive import TARGET, contents, small_study, write_days
from tests.small_network import REFERENCE, network_study, write_network
from tests.support import COMMAND, ENVIRONMENT, ROOT, write_study

CODAFLOW = [*COMMAND, "run", "study.yaml", TARGET, "--cores", "2"]
SNAKEMAKE = [
    sys.executable,
    "-m",
    "snakemake",
    TARGET,
    "-s",
    ROOT / "Snakefile",
    "-c2",
    "--configfile",
    "study.yaml",
]


def start(command, folder):
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, cwd=folder, env=ENVIRONMENT, stdout=quiet, stderr=quiet, process_group=0)


def at_work(command, folder):
    """A run whose first job has begun. Starting takes half of so short a run, and changes no result."""
    run = start(command, folder)
    while run.poll() is None and not (folder / "results/study/logs").exists():
        time.sleep(0.005)
    return run


def finish(command, folder):
    done = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


def main(scratch, wanted=20, seed=1, update=False):
    def prepared(name):
        shutil.copytree(scratch / "before", scratch / name)
        shutil.rmtree(scratch / name / "results/study/logs", ignore_errors=True)
        return scratch / name

    archive, before = scratch / "archive", scratch / "before"
    before.mkdir()
    if update:
        study = network_study(archive, 10, reference=REFERENCE) | {"lean": True}
        write_network(archive, range(4), range(158))
        finish(CODAFLOW, write_study(before, study).parent)
        write_network(archive, range(4), [110, *range(158, 163)], seed=1)
    else:
        write_days(archive, range(12), seconds=86_400)
        write_study(before, study := small_study(archive, days_per_job=2))
    run, began = at_work(CODAFLOW, whole := prepared("whole")), time.monotonic()
    assert run.wait() == 0
    seconds, expected = time.monotonic() - began, contents(whole)
    if update:
        (fresh := scratch / "fresh").mkdir()
        finish(CODAFLOW, write_study(fresh, study).parent)
        expected = contents(fresh)
    moments, kills, same = random.Random(seed), 0, 0
    while kills < wanted:
        share = moments.uniform(0, 1)
        command, kill = (CODAFLOW, SNAKEMAKE)[kills % 2], (os.killpg, os.kill)[kills // 2 % 2]
        run = at_work(command, folder := prepared(f"{share:.9f}"))
        time.sleep(share * seconds)
        if run.poll() is not None:  # too late to count
            seconds *= share
            continue
        kill(run.pid, signal.SIGKILL)
        run.wait()
        made = len(list(folder.glob("results/**/[!.]*.nc")))
        finish(command, folder)
        kills += 1
        same += (equal := contents(folder) == expected)
        print(
            f"{command[2]}, {kill.__name__} after {share * seconds:.1f} s, {made} file(s): {equal}",
            flush=True,
        )
    print(f"{same} of {kills} reruns ended in identical results")
    return same != kills


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        raise SystemExit(main(Path(temporary), *map(int, sys.argv[1:3]), update="update" in sys.argv))
