"""The time and memory of ``codaflow init`` for ten 100 Hz three-component stations, over one year and ten.

    python -m tests.benchmarks.survey_speed FOLDER

The days that the survey draws are whole miniSEED files, which repeat half an hour of synthetic noise with a
machine's tone. They need 10 GB. All other days are empty files, which the index takes for whole days.
"""

import os
import shutil
import subprocess
import sys
from contextlib import chdir
from datetime import timedelta
from pathlib import Path
from unittest.mock import patch

import numpy as np
import obspy

from codaflow.commands.init import init_study
from codaflow.commands.survey.sample import spread
from codaflow.core.times import DAY_NS
from codaflow.io.archive.contents import Headers, Segment
from codaflow.io.archive.formats import scan
from tests.benchmarks.survey import START, archive, sine

DRAWN, RATE = 24, 100
SETTINGS = {
    "sampling_rate": RATE,
    "record": "30min",
    "dvv": sine(0.005, 30),
    "tones": [{"frequency": 16.7, "strength": 1, "wander": "0.5%"}],
    "random_stations": {"count": 10, "extent": "5km"},
}


def whole_day(source, day):
    """The bytes of a half-hour's records, 48 times over, with their headers moved to that day."""
    length = obspy.read(source, "MSEED", headonly=True)[0].stats.mseed.record_length
    records = np.tile(np.fromfile(source, np.uint8).reshape(-1, length), (48, 1, 1))
    records[..., 20:24] = np.array([day.year, day.timetuple().tm_yday], ">u2").view(np.uint8)
    halves = np.arange(48, dtype=np.uint8)[:, None]
    records[..., 24] = halves // 2
    records[..., 25] += 30 * (halves % 2)
    return records


def fill(folder, sds, days):
    drawn = spread(list(range(days)), DRAWN)
    for channel in sorted({file.name.rsplit(".", 3)[0] for file in sds.rglob("SY.*")}):
        (own := folder / channel).mkdir(parents=True)
        sources = dict(zip(drawn, sorted(sds.rglob(f"{channel}.D.*")), strict=True))
        for number in range(days):
            day = START + timedelta(number)
            if number in sources:
                whole_day(sources[number], day).tofile(own / str(day))
            else:
                (own / str(day)).touch()


def headers(path):
    """An empty file counts as a whole day. If the survey read one, it would name it as damaged."""
    if path.stat().st_size:
        return scan(path)
    first = int(np.datetime64(path.name, "ns").astype(int))
    return Headers([Segment(path.parent.name, first, first + DAY_NS - 10**9 // RATE, RATE)])


def timed(folder, *arguments):
    process = subprocess.Popen([sys.executable, "-m", "codaflow", "init", *arguments], cwd=folder)
    _, status, used = os.wait4(process.pid, 0)
    assert status == 0
    (folder / "study.yaml").rename(folder / "written.yaml")
    return f"{used.ru_utime + used.ru_stime:.1f} s of CPU, {used.ru_maxrss / 1000:.0f} MB"


def main(folder, *lengths):
    folder = Path(folder).resolve()
    sds, _ = archive(folder / "source", DRAWN, SETTINGS, None)
    for years in map(int, lengths or (1, 10)):
        if not (own := folder / str(years)).exists():
            fill(own / "data", sds, 365 * years)
        arguments = "data", "--inventory", sds.parent / "stations.xml"
        with chdir(own), patch("codaflow.io.archive.formats.scan", headers):
            init_study(Path("data"), Path("study.yaml"), quick=True)  # makes the index
            Path("study.yaml").unlink()
        quick, whole = timed(own, *arguments, "--quick"), timed(own, *arguments)
        print(f"{years} year(s): init takes {whole}; with --quick {quick}.", flush=True)
        if not lengths:
            shutil.rmtree(own)


if __name__ == "__main__":
    main(*sys.argv[1:])
