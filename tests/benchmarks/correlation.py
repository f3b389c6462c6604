"""The correlation job on synthetic noise: its floor, and its cost against what its rule and ``check`` say.

Run as ``python -m tests.benchmarks.correlation [floor] [jobs]``. Times are CPU seconds, the best of several.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import time
import types
from functools import partial
from pathlib import Path

import numpy as np
import obspy

from codaflow.compiler.kernel import aligned
from codaflow.correlate.block import correlate_block, read_archive
from codaflow.correlate.fft.fourier import grid_of, padded_grid
from codaflow.correlate.windows import passband
from codaflow.io.archive.formats import read_recordings
from codaflow.io.archive.inventory import Inventory
from codaflow.pipeline.planning import correlate
from codaflow.pipeline.running.allocator import keep_freed_memory
from tests.direct import planned
from tests.records import MIDNIGHT, counts, study, trace, write
from tests.support import ENVIRONMENT, ROOT

HIGH = {"sampling_rate": 50, "band": [4, 8], "window": "1h", "max_lag": "20s"}
LOW = {"sampling_rate": 5, "band": [0.1, 1], "window": "1h", "max_lag": "100s"}
# Stations, components, the recorded rate, hours a day, days, and the recipe.
CASES = {
    "1 station, ZNE": (1, "ZNE", 100, 24, 6, HIGH | {"pairs": "cross_component"}),
    "10 stations": (10, "Z", 100, 24, 3, HIGH),
    "50 stations": (50, "Z", 100, 24, 2, HIGH),
    "200 stations, 5 Hz": (200, "Z", 5, 24, 2, LOW | {"max_lag": "300s"}),
    "the same, 3 h a day": (200, "Z", 5, 3, 4, LOW),
    "the same, 1 h a day": (200, "Z", 5, 1, 4, LOW | {"window": "10min", "max_lag": "30s"}),
    "20 stations, ZRT": (20, "ZNE", 20, 24, 2, LOW | {"window": "30min", "overlap": 0.5, "rotate": "ZRT"}),
    "20 stations, hourly": (
        20,
        "Z",
        20,
        24,
        3,
        LOW | {"sampling_rate": 20, "window": "10min", "stack": "1h"},
    ),
}
# What Snakemake puts in front of a script: its own imports, and the job's description. The time leaves out
# the imports, as a forked job does.
JOB = """import pickle, runpy, sys, time, types, snakemake.logging
from snakemake.iocontainers import Params
import codaflow.correlate.block, codaflow.io.archive.steim
scripts, job = sys.argv[1], pickle.load(open(sys.argv[2], "rb"))
snakemake = types.SimpleNamespace(**{**job, "params": Params(fromdict=job["params"])})
sys.path.append(scripts)
started = time.process_time()
runpy.run_path(scripts + "/correlate_days.py")
kilobytes = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
print(time.process_time() - started, kilobytes / 1e3)
"""


def noise_study(folder, stations, components, rate, hours, days, recipe):
    """Every file has the same samples, under another station's name."""
    for day in range(days):
        for axis in components:
            one = trace(counts(rate * hours * 3600) // 10, f"XX.S000..BH{axis}", rate, day * 86_400)
            file = write(folder / "archive" / f"0{axis}{day}", one, reclen=4096)
            records = np.fromfile(file, np.uint8).reshape(-1, 4096)
            for station in range(1, stations):
                records[:, 9:12] = list(b"%03d" % station)
                records.tofile(file.with_name(f"{station}{axis}{day}"))
    rows = (f"XX.S{n:03},{1000 * (n % 15)},{1000 * (n // 15)}\n" for n in range(stations))
    (folder / "stations.csv").write_text("station,x,y\n" + "".join(rows))
    settings = {"stack": "1d", "steps": ["whiten", "onebit"], **recipe}
    plan = planned(folder, study({"inventory": "stations.csv"}, **settings) | {"days_per_job": 20})
    (unit,) = plan.units("c")
    return plan, unit, plan.block("c", unit, *plan.blocks("c", unit))


def floor(folder):
    """A station-day, and the parts of it that no tuning of the rest removes."""
    plan, _, block = noise_study(folder, *CASES["1 station, ZNE"])
    entry, files = plan.study.correlations["c"], sorted((folder / "archive").glob("*0"))
    recipe, read = entry.recipe, partial(read_archive, folder / "archive")
    recorded = np.random.default_rng(0).normal(size=(1, 360_000)).astype(np.float32)
    bins, (padded, _) = passband(recipe)[0], padded_grid(recipe.samples, recipe.lag_samples)
    spectrum = aligned(padded.floats)

    def transforms():
        for _ in range(72):
            band = grid_of(360_000).forward(recorded, bins)
            padded.to_tiles(grid_of(recipe.samples).inverse(band, bins), [1.0], [spectrum])

    job = partial(
        correlate_block, folder / "day.nc", read, Inventory([], None), recipe, entry.pairing, block, {}
    )
    parts = {
        "the job": job,
        "reading and decoding": lambda: read_recordings(files, list(plan.channels), MIDNIGHT.ns, 86_400),
        "three FFTs a window": transforms,
        "obspy.read": lambda: [obspy.read(file) for file in files],
    }
    keep_freed_memory()
    best = dict.fromkeys(parts, np.inf)
    for name, part in [*parts.items()] * 7:
        started = time.process_time()
        part()
        best[name] = min(
            best[name], (time.process_time() - started) / (len(block["days"]) if part is job else 1)
        )
    print("A station-day:", "; ".join(f"{name} {seconds:.3f} s" for name, seconds in best.items()))


def job_cost(folder, name):
    stations, components, rate, hours, days, _ = CASES[name]
    plan, unit, block = noise_study(folder, *CASES[name])
    entry = plan.study.correlations["c"]
    config = {"archive": folder / "archive", "inventory": [], "index": folder, "failure_folder": folder}
    job = {
        "rule": "correlate_days",
        "threads": 1,
        "input": types.SimpleNamespace(events=[]),
        "wildcards": types.SimpleNamespace(correlation="c", unit=unit),
        "output": [folder / "correlations/c" / unit / "day.nc"],
        "log": [folder / "day.log"],
        "params": {"correlation": entry.job_settings(), "block": block, "version": 1},
        "config": config | {"days_per_job": 20, "is_synthetic": True, "owner": None},
    }
    (folder / "job").write_bytes(pickle.dumps(job))
    command = [sys.executable, "-c", JOB, *map(os.fspath, (ROOT / "scripts", folder / "job"))]
    environment = {**ENVIRONMENT, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    runs = [tuple(map(float, subprocess.check_output(command, env=environment).split())) for _ in range(3)]
    (seconds, megabytes), channels, pairs = min(runs), stations * len(components), len(plan.pairs("c"))
    recorded = channels * hours * 3600
    estimated = correlate.correlation_seconds(
        entry.recipe, channels, recorded, recorded * rate, pairs / channels
    )
    declared = correlate.correlation_memory(plan, "c", unit)
    print(
        f"{name:22}{pairs:7}{seconds / days:9.2f}{estimated:11.2f}{megabytes:7.0f}{declared:10.0f}",
        flush=True,
    )


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["floor", "jobs"]
    if "floor" in wanted:
        with tempfile.TemporaryDirectory() as scratch:
            floor(Path(scratch))
    if "jobs" in wanted:
        print(f"{'':22}  pairs  s a day  estimated     MB  declared")
        for case in CASES:
            with tempfile.TemporaryDirectory() as scratch:
                job_cost(Path(scratch), case)
