"""One new day after a short history, and after one ten times as long.

    python -m tests.benchmarks.updates STATIONS DAYS [DAYS_PER_JOB] [lean] [report]

The days are synthetic and only ten minutes long, so whatever grows with the history shows more than it would
beside whole days. Each figure is the median of three nights, on one core. A night goes up to the
table of dv/v, or with ``report`` to the end.
"""

import os
import resource
import statistics
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.measuring import FOLDER, measure, with_median
from tests.small_archive import TARGET
from tests.small_network import REFERENCE, network_study, write_network
from tests.support import COMMAND, write_study

RATE, MAX_LAG = 10, 100  # 2,001 lags, as in the comparison with other tools


def run(folder, targets, cores=1):
    """Seconds, and megabytes sent to the disk by all processes."""
    os.sync()  # a page that is still waiting to be written would not be counted again
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_oublock
    cost = measure([*COMMAND, "run", "study.yaml", *targets, "--cores", cores], folder, cores, memory=False)
    return cost.seconds, (resource.getrusage(resource.RUSAGE_CHILDREN).ru_oublock - before) * 512e-6


def prepare(folder, stations, days, keys, targets):
    write_network(folder / "archive", range(stations), range(days), rate=RATE)
    study = network_study(folder / "archive", 1, RATE, MAX_LAG, reference=REFERENCE)
    write_study(folder, study | keys)
    run(folder, targets, len(os.sched_getaffinity(0)))


def nights(folders, stations, targets):
    """``folders`` are by their days of history."""
    costs = {days: [] for days in folders}
    for night in range(3):
        for days, folder in folders.items():
            write_network(folder / "archive", range(stations), [days + night], rate=RATE)
            costs[days].append(run(folder, targets))
    for at, unit in enumerate(("s", "MB written")):
        short, long = ([cost[at] for cost in own] for own in costs.values())
        ratios = [b / a for a, b in zip(short, long, strict=True)]
        medians = f"{statistics.median(short):.3g} and {statistics.median(long):.3g} {unit}"
        print(f"  {list(folders)} days: {medians}; ratio {with_median(ratios)}", flush=True)


def compare_histories(stations, days, days_per_job=1, lean=False, report=False):
    keys = {"days_per_job": days_per_job, "lean": lean}
    targets = [] if report else [TARGET]
    print(f"A new day of {stations} stations with {keys}, to {'the report' if report else 'dv/v'}:")
    FOLDER.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=FOLDER) as scratch:
        folders = {history: Path(scratch, str(history)) for history in (days, 10 * days)}
        for history, folder in folders.items():
            prepare(folder, stations, history, keys, targets)
        nights(folders, stations, targets)


if __name__ == "__main__":
    numbers = [int(word) for word in sys.argv[1:] if word not in ("lean", "report")]
    compare_histories(*numbers, lean="lean" in sys.argv, report="report" in sys.argv)
