"""One new day after a short history, and after one ten times as long.

    python -m tests.benchmarks.updates STATIONS DAYS [lean] [DAYS_PER_JOB]

The days are synthetic and only ten minutes long, so whatever grows with the history shows more than it would
beside whole days. Each figure is the median of three nights, on one core, up to the table of dv/v.
"""

import os
import resource
import statistics
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.measuring import FOLDER, measure
from tests.small_archive import TARGET
from tests.small_network import REFERENCE, network_study, write_network
from tests.support import COMMAND, write_study

RATE, MAX_LAG = 10, 100  # 2,001 lags, as in the comparison with other tools


def run(folder, cores=1):
    """Seconds, and megabytes sent to the disk by all processes."""
    os.sync()  # a page that is still waiting to be written would not be counted again
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_oublock
    cost = measure([*COMMAND, "run", "study.yaml", TARGET, "--cores", cores], folder, cores, memory=False)
    return cost.seconds, (resource.getrusage(resource.RUSAGE_CHILDREN).ru_oublock - before) * 512e-6


def prepare(folder, stations, days, lean, days_per_job):
    write_network(folder / "archive", range(stations), range(days), rate=RATE)
    study = network_study(folder / "archive", days_per_job, RATE, MAX_LAG, reference=REFERENCE)
    write_study(folder, study | {"lean": lean})
    run(folder, len(os.sched_getaffinity(0)))


def nights(folders, stations):
    """``folders`` are by their days of history."""
    costs = {days: [] for days in folders}
    for night in range(3):
        for days, folder in folders.items():
            write_network(folder / "archive", range(stations), [days + night], rate=RATE)
            costs[days].append(run(folder))
    for at, unit in enumerate(("s", "MB written")):
        short, long = ([cost[at] for cost in own] for own in costs.values())
        ratios = [b / a for a, b in zip(short, long, strict=True)]
        print(
            f"{stations} stations, {list(folders)} days: {statistics.median(short):.3g} and "
            f"{statistics.median(long):.3g} {unit}; ratio {statistics.median(ratios):.2f} "
            f"({', '.join(f'{ratio:.2f}' for ratio in ratios)})",
            flush=True,
        )


if __name__ == "__main__":
    stations, days, days_per_job = (*(int(word) for word in sys.argv[1:] if word != "lean"), 1)[:3]
    FOLDER.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=FOLDER) as scratch:
        folders = {history: Path(scratch, str(history)) for history in (days, 10 * days)}
        for history, folder in folders.items():
            prepare(folder, stations, history, "lean" in sys.argv, days_per_job)
        nights(folders, stations)
