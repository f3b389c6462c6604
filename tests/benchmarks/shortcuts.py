"""What each of the shortcuts in Snakemake saves: ``python -m tests.benchmarks.shortcuts``.

The workflow has the shape of a study, with a file for each day and jobs that read all days. Its jobs do
nothing, so all of the time is Snakemake's.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from codaflow.pipeline.running.internals.shortcuts import SHORTCUTS
from tests.benchmarks.measuring import measure

CASES = {"one job reads ten years": (1, 3650), "100 jobs read a year": (100, 365)}
SNAKEFILE = """
from contextlib import nullcontext
from types import SimpleNamespace

from codaflow.pipeline.running.internals import shortcuts
from codaflow.pipeline.running.internals.host import Host

RUN = SimpleNamespace(host=Host(workflow))
RUN.host.around_execution(lambda *_: nullcontext())
shortcuts.SHORTCUTS = [shortcut for shortcut in shortcuts.SHORTCUTS if shortcut.__name__ != config["without"]]
shortcuts.take_shortcuts(RUN.host)
DAYS = "results/study/correlations/noise/network/{day}.nc"

rule all:
    input: expand("pairs/{pair}", pair=range(config["jobs"]))

rule day:
    output: touch(DAYS)

rule pair:
    input: expand(DAYS, day=range(config["days"]))
    output: touch("pairs/{pair}")
"""


def prepare(folder, days):
    (folder / "Snakefile").write_text(SNAKEFILE)
    network = folder / "results/study/correlations/noise/network"
    network.mkdir(parents=True)
    for day in range(days):
        (network / f"{day}.nc").write_bytes(bytes(20_000))


def run(folder, jobs, days, without):
    """Seconds of CPU time, and megabytes of Snakemake's records and log."""
    for made in ("pairs", ".snakemake"):
        shutil.rmtree(folder / made, ignore_errors=True)
    command = [sys.executable, "-m", "snakemake", "--cores", 1, "--scheduler", "greedy"]
    config = [f"jobs={jobs}", f"days={days}", f"without={without}"]
    cost = measure([*command, "--config", *config], folder, memory=False)
    written = sum(file.stat().st_size for file in folder.glob(".snakemake/**/*") if file.is_file())
    return cost.cpu_seconds, written / 1e6


if __name__ == "__main__":
    for case, (jobs, days) in CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            prepare(Path(scratch), days)
            for without in ("nothing", *(shortcut.__name__ for shortcut in SHORTCUTS)):
                seconds, megabytes = run(Path(scratch), jobs, days, without)
                print(f"{case}, without {without}: {seconds:.1f} s of CPU, {megabytes:.2f} MB", flush=True)
