"""Time and memory of ``each: station``: python -m tests.benchmarks.network FOLDER [STATIONS ...]

Each synthetic station has a table of ten years, and gets a reservoir and a thermal term. The times are CPU
times of all processes. Five stations are fitted again by themselves, and must give the same values.
"""

import resource
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from tests.networks.synthetic import write_network
from tests.support import codaflow, write_study

DAYS = 3653
TERMS = {"water": {"type": "reservoir", "forcing": "rain"}, "heat": {"type": "thermal", "forcing": "air"}}


def study_of(station):
    """The study of one station, or with ``{station}`` that of all."""
    file = f"data/XX_{station}.csv"
    each = {"each": "station"} if station == "{station}" else {}
    return {
        "waveforms": {"inventory": "stations.csv"},
        "measurements": {"dvv": {"file": file, "column": "dvv", "unit": "percent"}},
        "series": {
            "rain": {"file": file, "column": "rain", "unit": "mm"},
            "air": {"file": file, "column": "air", "unit": "degC"},
        },
        "models": {"weather": {"measurement": "dvv", "terms": TERMS, **each}},
    }


def timed(folder, *arguments):
    """The CPU seconds of a command, and the MB of the largest process so far."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    codaflow(folder, *arguments)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, after.ru_maxrss / 1024


def differs_from_single_fit(folder, row):
    write_study(folder, study_of(row.name), "alone.yaml")
    codaflow(folder, "run", "alone.yaml", "results/alone/models/parameters/weather.csv", "--cores", 1)
    single = pd.read_csv(folder / "results/alone/models/parameters/weather.csv", index_col="parameter")
    ours = [[row[key], row[f"{key}.low"], row[f"{key}.high"]] for key in single.index]
    return not np.array_equal(ours, single[["value", "low", "high"]], equal_nan=True)


def trial(folder, count):
    write_network(folder, count, DAYS)
    write_study(folder, study_of("{station}"))
    check, _ = timed(folder, "check")
    run, megabytes = timed(folder, "run", "--cores", 1)
    results = folder / "results" / "study"
    table = pd.read_csv(results / "models/stations/weather.csv", index_col="station")
    pages = ", ".join(f"{page.name} {page.stat().st_size / 1e6:.1f} MB" for page in results.glob("*.html"))
    print(f"{count} stations: check {check:.1f} s; run {run:.0f} s; {megabytes:.0f} MB; {pages}", flush=True)
    return table


def main(folder, *counts):
    for count in sorted(map(int, counts)) or (50, 500):
        table = trial(Path(folder).resolve() / str(count), count)
    sample = table.iloc[np.linspace(0, count - 1, 5).astype(int)]
    last = Path(folder).resolve() / str(count)
    differing = [name for name, row in sample.iterrows() if differs_from_single_fit(last, row)]
    print(f"{len(differing)} of {len(sample)} stations differ from their single fit.")
    return bool(differing)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
