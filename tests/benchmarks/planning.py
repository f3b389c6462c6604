"""Dry runs of large networks, with all station pairs: ``python -m tests.benchmarks.planning [STATIONS ...]``.

Each day file is a single synthetic record: a dry run reads the index, and of the files only their sizes and
times. The archives are kept where ``tests.benchmarks.peers`` keeps its own.
"""

import sys

import pymseed

from codaflow.io.archive.index import update_index
from tests.benchmarks.measuring import FOLDER, measure
from tests.records import MIDNIGHT, counts
from tests.support import COMMAND, write_study

DAYS = {100: 365, 200: 1096}
STUDY = {
    "days_per_job": 30,
    "waveforms": {"archive": "archive"},
    "correlations": {
        "noise": {
            "pairs": "cross_station",
            "sampling_rate": 5,
            "band": [0.33, 1],
            "window": "1h",
            "max_lag": "300s",
            "steps": ["whiten", "onebit"],
        }
    },
    "measurements": {"daily": {"correlation": "noise", "method": "stretching", "coda": ["20s", "140s"]}},
}


def network(stations):
    folder, samples = FOLDER / "archives" / f"{stations}-stations", counts(100)
    if not (folder / "study.yaml").exists():
        for station in range(stations):
            (place := folder / "archive" / f"S{station:03}").mkdir(parents=True, exist_ok=True)
            for day in range(DAYS[stations]):
                with pymseed.MS3TraceList() as traces:
                    start = (MIDNIGHT + day * 86_400).ns
                    traces.add_data(f"FDSN:SY_{place.name}__B_H_Z", samples, "i", 20, starttime=start)
                    record = b"".join(traces.generate(max_record_length=512, format_version=2))
                (place / f"SY.{place.name}..BHZ.D.{day:04}").write_bytes(record)
        update_index(folder / "archive", folder / "results/study/index/archive.sqlite")
    return write_study(folder, STUDY).parent


if __name__ == "__main__":
    for stations in map(int, sys.argv[1:] or DAYS):
        cost = measure([*COMMAND, "run", "study.yaml", "--dry-run", "--cores", 1], network(stations))
        print(
            f"{stations} stations, {DAYS[stations]} days, {stations * (stations - 1) // 2} pairs: "
            f"{cost.seconds:.1f} s ({cost.cpu_seconds:.1f} s of CPU), {cost.megabytes:.0f} MB"
        )
