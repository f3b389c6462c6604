"""The correlation job on full 100 Hz three-component days, against a bare ``obspy.read`` of the same files.

Each is a whole process with its imports, timed in CPU seconds. Run as ``python -m
tests.benchmarks.correlation``.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import types
from pathlib import Path

from tests.direct import generate, planned
from tests.support import ENVIRONMENT, ROOT

DAYS = 5
RECIPE = {
    "pairs": "cross_component",
    "sampling_rate": 50,
    "band": [4, 8],
    "window": "1h",
    "max_lag": "20s",
    "steps": ["whiten", "onebit"],
}
READ = "import sys, obspy\nfor path in sys.argv[1:]: obspy.read(path)"
# What Snakemake puts in front of a script: its own imports, and the job's description.
JOB = """import pickle, runpy, sys, types, snakemake.iocontainers, snakemake.logging
scripts, job = sys.argv[1], pickle.load(open(sys.argv[2], "rb"))
snakemake = types.SimpleNamespace(**{**job, "params": types.SimpleNamespace(**job["params"])})
sys.path.append(scripts)
runpy.run_path(scripts + "/correlate_days.py")
"""
# A child's peak memory starts at its parent's, so a small process in between does the measuring.
MEASURE = """import os, sys
_, status, usage = os.wait4(os.spawnv(os.P_NOWAIT, sys.executable, [sys.executable, *sys.argv[1:]]), 0)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
sys.exit(status != 0)
"""


def cost(*arguments):
    """CPU seconds and peak MB: the best of three."""
    environment = {**ENVIRONMENT, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", MEASURE, "-c", *map(os.fspath, arguments)]
    return min(tuple(map(float, subprocess.check_output(command, env=environment).split())) for _ in range(3))


def main(folder):
    synthetic = {"sampling_rate": 100, "record": "1d", "step": "1h", "medium": {"sources": 1}}
    archive = (
        generate(folder, {"start": "2020-01-01", "end": f"2020-01-{DAYS:02d}", "synthetic": synthetic})
        / "sds"
    )
    print("Synthetic archive.\ndays a job   obspy.read          correlation job     ratio")
    for days in (1, DAYS):
        study = {
            "end": f"2020-01-{days:02d}",
            "days_per_job": 300,
            "waveforms": {"archive": str(archive)},
            "correlations": {"hf": RECIPE},
        }
        plan = planned(folder, study)
        (unit,) = plan.units("hf")
        block = plan.block("hf", unit, *plan.blocks("hf", unit))
        job = {
            "rule": "correlate_days",
            "threads": 1,
            "input": types.SimpleNamespace(events=[]),
            "output": [folder / "day.nc"],
            "log": [folder / "day.log"],
            "params": {
                "correlation": plan.study.correlations["hf"].job_settings(),
                "block": block,
                "version": 1,
            },
            "config": {
                "archive": archive,
                "inventory": [],
                "index": folder,
                "days_per_job": 1,
                "is_synthetic": True,
                "owner": None,
                "failure_folder": folder,
            },
        }
        (folder / "job").write_bytes(pickle.dumps(job))
        files = [archive / file[0] for day in block["sensors"][unit]["files"].values() for file in day]
        floor, ours = cost(READ, *files), cost(JOB, ROOT / "scripts", folder / "job")
        print(
            f"{days:10}   {floor[0]:5.2f} s {floor[1]:5.0f} MB    {ours[0]:5.2f} s {ours[1]:5.0f} MB    "
            f"{ours[0] / floor[0]:.1f}"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
