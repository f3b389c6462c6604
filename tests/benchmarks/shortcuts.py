"""What each of the shortcuts in Snakemake saves: ``python -m tests.benchmarks.shortcuts [NAME ...]``.

The workflow has the shape of a study, with many files of correlations and jobs that read them. Its jobs do
nothing, so all of the time is Snakemake's.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from codaflow.pipeline.running.internals.shortcuts import SHORTCUTS
from tests.benchmarks.measuring import measure

# The jobs, the files, and how many of these each job reads.
CASES = {
    "seek_no_pipes": (1, 7300, 7300),  # the quality of 20 stations in a year
    "weigh_inputs_once": (300, 300, 1),  # each pair of 25 stations is measured
    "record_inputs_briefly": (100, 365, 365),  # each pair is gathered from a year
    "log_inputs_briefly": (100, 365, 365),
}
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
    input: lambda job: [DAYS.format(day=(int(job.pair) + n) % config["files"]) for n in range(config["each"])]
    output: touch("pairs/{pair}")
"""


def prepare(folder, files):
    (folder / "Snakefile").write_text(SNAKEFILE)
    network = folder / "results/study/correlations/noise/network"
    network.mkdir(parents=True)
    for day in range(files):
        (network / f"{day}.nc").write_bytes(bytes(20_000))


def run(folder, jobs, files, each, without):
    """Seconds of CPU time, and megabytes of Snakemake's records and log."""
    for made in ("pairs", ".snakemake"):
        shutil.rmtree(folder / made, ignore_errors=True)
    command = [sys.executable, "-m", "snakemake", "--cores", 1, "--scheduler", "greedy"]
    config = [f"jobs={jobs}", f"files={files}", f"each={each}", f"without={without}"]
    cost = measure([*command, "--config", *config], folder, memory=False)
    written = sum(file.stat().st_size for file in folder.glob(".snakemake/**/*") if file.is_file())
    return cost.cpu_seconds, written / 1e6


if __name__ == "__main__":
    for name in sys.argv[1:] or [shortcut.__name__ for shortcut in SHORTCUTS]:
        jobs, files, each = CASES[name]
        print(f"{name}: {jobs} job(s), of which each reads {each} of {files} files")
        with tempfile.TemporaryDirectory() as scratch:
            prepare(Path(scratch), files)
            for title, without in (("with", "nothing"), ("without", name)):
                seconds, megabytes = run(Path(scratch), jobs, files, each, without)
                print(f"  {title} it: {seconds:.1f} s of CPU, {megabytes:.2f} MB", flush=True)
