"""CPU time of MWCS for one pair and ten years of daily correlations, from file to file.

Run: python -m tests.benchmarks.mwcs_speed
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from codaflow.measure.engine.pair_files import save_pair_file
from codaflow.results.correlogram import read_correlogram, write_correlogram
from tests.measure.doublets import COMPONENTS, STATIONS, correlogram, wave
from tests.measure.running import settings_of

DAYS, TARGET = 3653, 1.0
CASES = {
    "4-8 Hz at 50 Hz, coda 1-4 s": ({"band": (4, 8), "rate": 50, "max_lag": 20}, (1, 4)),
    "1-4 Hz at 20 Hz, coda 4-16 s": ({"band": (1, 4), "rate": 20, "max_lag": 20}, (4, 16)),
    "0.33-1 Hz at 5 Hz, coda 40-160 s": ({"band": (0.33, 1), "rate": 5, "max_lag": 200}, (40, 160)),
}


def seconds(folder, pair, shape, coda):
    data = correlogram(wave(DAYS), np.linspace(0, 0.1, DAYS) * (pair == STATIONS), 0.2, pair, **shape)
    write_correlogram(folder / "in.nc", data, {})
    times = []
    for _ in range(3):
        start = time.process_time()
        save_pair_file(
            folder / "out.nc",
            data.pair,
            [read_correlogram(folder / "in.nc")],
            settings_of(method="mwcs", coda=coda),
        )
        times.append(time.process_time() - start)
    return float(np.median(times))


if __name__ == "__main__":
    slowest = 0.0
    with tempfile.TemporaryDirectory() as scratch:
        for name, case in CASES.items():
            one, two = (seconds(Path(scratch), pair, *case) for pair in (COMPONENTS, STATIONS))
            print(f"{name}: {one:.2f} s at one station, {two:.2f} s between two, with the clock search")
            slowest = max(slowest, one, two)
    sys.exit(slowest >= TARGET)
