"""Each rule's peak of memory against what it declares: ``python -m tests.benchmarks.memory [STUDY ...]``.

By default it runs the studies that give every rule a job. Each job starts a new Python, as on a cluster.
It needs Linux, and fails if a job takes more than it declares.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from tests.networks.synthetic import write_network
from tests.papers.every_rule import STUDIES
from tests.support import COMMAND, with_hook

HOOK = r"""
import atexit, pathlib, re, sys
@atexit.register
def note():
    if job := getattr(sys.modules["__main__"], "snakemake", None):
        peak = int(re.search(r"VmHWM:\s*(\d+)", pathlib.Path("/proc/self/status").read_text())[1]) / 1024
        with pathlib.Path(__file__).with_name("peaks.csv").open("a") as peaks:
            print(job.rule, peak, job.resources.mem_mb, sep=",", file=peaks)
"""


def peaks(studies, folder):
    """A row for each job, in MB."""
    environment = {**with_hook(folder, HOOK), "CODAFLOW_FRESH_JOBS": "1"}
    for study in studies:
        named = Path(study).resolve() if Path(study).is_file() else study
        subprocess.run([*COMMAND, "run", named, "--cores", "1"], cwd=folder, env=environment, check=True)
    return pd.read_csv(folder / "peaks.csv", names=["rule", "peak", "declared"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        copies = shutil.copytree(
            STUDIES[0].parent, Path(scratch, "studies")
        )  # they read each other's results
        write_network(copies, 3, 900)
        jobs = peaks(sys.argv[1:] or [copies / study.name for study in STUDIES], copies)
    jobs["rule"] = jobs["rule"].str.replace(r"_\d+$", "", regex=True)
    jobs["share"] = jobs["peak"] / jobs["declared"]
    tightest = jobs.loc[jobs.groupby("rule")["share"].idxmax()].sort_values("share", ascending=False)
    print("For each rule, the job that comes nearest to what it declares, in MB:")
    print(tightest.to_string(index=False, formatters={"peak": "{:.0f}".format, "share": "{:.0%}".format}))
    if over := list(tightest["rule"][tightest["share"] > 1]):
        sys.exit(f"These rules declare too little: {', '.join(over)}.")
