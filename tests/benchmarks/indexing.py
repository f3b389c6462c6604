"""Indexing an archive of N and of 10 N small files, and again unchanged: ``python -m
tests.benchmarks.indexing``."""

import tempfile
import time
from pathlib import Path

import pymseed

from codaflow.io.archive.index import update_index
from tests.records import MIDNIGHT, counts


def timed(archive, cache):
    start = time.process_time()
    read = update_index(archive, cache)
    return time.process_time() - start, read


def main(folder):
    samples, costs = counts(2000), []
    for files in (10, 2000, 20_000):  # the first pays for the imports
        archive = folder / str(files)
        for number in range(files):
            station, day = divmod(number, 100)
            (archive / str(station)).mkdir(parents=True, exist_ok=True)
            traces = pymseed.MS3TraceList()
            traces.add_data(
                f"FDSN:XX_S{station}__B_H_Z", samples, "i", 20, starttime=(MIDNIGHT + day * 86_400).ns
            )
            traces.to_file(archive / str(station) / str(day), format_version=2)
        (first, _), (again, read) = (
            timed(archive, folder / f"{files}.index"),
            timed(archive, folder / f"{files}.index"),
        )
        costs.append(first)
        print(f"{files:6} files: {first:.2f} s; unchanged: {again:.2f} s, {read} files read")
    print(f"Ten times the files take {costs[2] / costs[1]:.1f} times as long.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
