"""The national network of docs/cluster.md with short days, run up to its report, against its estimate.

    python -m tests.benchmarks.national STATIONS DAYS [lean] [fixed]

Each synthetic day is one hour at 5 Hz. The correlations and all that follows have their full size.
"""

import os
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

from codaflow.pipeline.planning.estimate import estimate
from tests.benchmarks.measuring import FOLDER, measure
from tests.benchmarks.planning import STUDY
from tests.direct import planned
from tests.small_network import REFERENCE, write_network
from tests.support import COMMAND


def size_of(folder):
    """Bytes on the disk. A file with two names counts once."""
    files = {}
    for place, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):
                status = Path(place, name).lstat()
                files[status.st_ino] = 512 * status.st_blocks
    return sum(files.values())


def trial(folder, archive, lean, fixed):
    daily = STUDY["measurements"]["daily"] | ({"reference": REFERENCE} if fixed else {})
    study = STUDY | {"waveforms": {"archive": str(archive)}, "measurements": {"daily": daily}, "lean": lean}
    expected, sizes, done = estimate(planned(folder, study)), [], threading.Event()

    def watch():
        while not done.wait(20):
            sizes.append(size_of(folder))

    threading.Thread(target=watch, daemon=True).start()
    cost = measure([*COMMAND, "run", "study.yaml", "--cores", 1], folder)
    done.set()
    peak = max([*sizes, size_of(folder)])
    print(f"CPU time: {cost.cpu_seconds:.0f} s, estimated {expected.seconds:.0f} s")
    print(f"Peak disk: {peak / 1e9:.2f} GB, estimated {expected.disk / 1e9:.2f} GB")
    print(f"{cost.seconds:.0f} s by the clock; the largest job used {cost.largest_job:.0f} MB")
    print({place.name: round(size_of(place) / 1e6) for place in (folder / "results/study").glob("*/")}, "MB")


if __name__ == "__main__":
    stations, days = map(int, sys.argv[1:3])
    archive = FOLDER / "archives" / f"national-{stations}-{days}"
    if not (archive / ".done").exists():
        write_network(archive, range(stations), range(days), seconds=3600, reach=200)
        (archive / ".done").touch()
    with tempfile.TemporaryDirectory(dir=FOLDER) as scratch:
        trial(Path(scratch), archive, "lean" in sys.argv, "fixed" in sys.argv)
