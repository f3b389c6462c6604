"""Correlograms and the quality record, after some day files have changed."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import netCDF4
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codaflow.core.times import day_name
from codaflow.correlate.gathering import DayFiles
from codaflow.correlate.quality import write_quality
from codaflow.correlate.updating import write_correlograms
from codaflow.io.archive.losses import Status
from codaflow.results import store
from codaflow.results.correlogram import read_correlogram
from codaflow.results.earlier import earlier_version, put_aside

PAIRS = ["XX.A..BHZ-XX.B..BHZ", "XX.A..BHZ-XX.C..BHZ"]
FIRST = 18_000
STACKS, LAGS = 2, 5


class Folder:
    """Day files of random values, and what the correlograms must therefore hold."""

    def __init__(self, path, days_per_file=1):
        self.path = Path(path)
        self.days_per_file = days_per_file
        self.outputs = {pair: self.path / f"{pair}.nc" for pair in PAIRS}
        self.written = {}
        self.draw = np.random.default_rng(0)
        self.clock = 10**18

    def file(self, number):
        return self.path / f"{day_name(FIRST + number * self.days_per_file)}.nc"

    def write(self, number):
        days = FIRST + number * self.days_per_file + np.arange(self.days_per_file)
        time = (days[:, None] * 24 + [0, 12]).ravel().astype("datetime64[h]")
        values = self.draw.normal(size=(len(PAIRS), len(time), LAGS)).astype("f4")
        count = self.draw.integers(0, 3, values.shape[:2], "i4")
        with store.create(self.file(number), "", stack_seconds=43_200, band=[1, 2]) as file:
            file.add("pair", "pair", PAIRS)
            file.add("time", "time", time)
            file.add("lag", "lag", np.arange(LAGS) - 2.0)
            file.add("count", ("pair", "time"), count)
            file.add("correlation", ("pair", "time", "lag"), values)
        self.clock += 10**9
        os.utime(self.file(number), ns=(self.clock, self.clock))
        self.written[number] = values, count

    def gather(self, days=None, version=1, pairs=PAIRS):
        self.days = days or (0, (max(self.written) + 1) * self.days_per_file - 1)
        put_aside(self.outputs[pair] for pair in pairs)
        for pair in pairs:
            self.outputs[pair].unlink(missing_ok=True)
        span = FIRST + self.days[0], FIRST + self.days[1]
        source = DayFiles(
            [self.file(number) for number in sorted(self.written)], span, self.days_per_file, {}
        )
        outputs = {pair: self.outputs[pair] for pair in pairs}
        write_correlograms(source, outputs, {}, self.path / f"{pairs[0]}.json", version)

    def assert_right(self):
        for place, pair in enumerate(PAIRS):
            expected = [
                (row, values[place, at].tolist(), count[place, at])
                for number, (values, count) in sorted(self.written.items())
                for at in np.flatnonzero(count[place])
                for row in [STACKS * (number * self.days_per_file - self.days[0]) + at]
                if 0 <= row < STACKS * (self.days[1] + 1 - self.days[0])
            ]
            made = read_correlogram(self.outputs[pair])
            assert list(zip(made.rows, made.values.tolist(), made.count, strict=True)) == expected
            assert not earlier_version(self.outputs[pair]).exists()

    def spoil_unseen(self, number):
        """Empty a day file but for its stamp, so that reading it fails."""
        status = self.file(number).stat()
        self.file(number).write_bytes(bytes(status.st_size))
        os.utime(self.file(number), ns=(status.st_atime_ns, status.st_mtime_ns))


@pytest.fixture
def folder(tmp_path):
    folder = Folder(tmp_path)
    for number in range(4):
        folder.write(number)
    folder.gather()
    return folder


NUMBERS = st.sets(st.integers(0, 5), max_size=3)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.sampled_from([1, 3]), st.lists(st.tuples(NUMBERS, NUMBERS, st.integers(0, 3)), max_size=4))
def test_any_series_of_changes_gives_what_the_day_files_hold(days_per_file, steps):
    with TemporaryDirectory() as path:
        folder = Folder(path, days_per_file)
        for written, removed, cut in [({0, 1, 2}, set(), 1), *steps]:
            for number in written:
                folder.write(number)
            for number in removed - {min(folder.written)}:
                folder.written.pop(number, None)
            last = (max(folder.written) + 1) * days_per_file - 1
            folder.gather((0, max(last - cut, 0)) if cut < 3 else (min(1, last), last))
            folder.assert_right()


def test_a_new_day_opens_no_earlier_day_file(folder):
    folder.spoil_unseen(2)
    folder.write(4)
    folder.gather()
    folder.assert_right()


@pytest.mark.parametrize(("new_day", "version"), [(False, 1), (True, 2)])
def test_a_forced_job_and_a_new_version_read_every_day_file(folder, new_day, version):
    folder.spoil_unseen(2)
    if new_day:
        folder.write(4)
    with pytest.raises(store.DamagedResultError):
        folder.gather(version=version)


@pytest.mark.parametrize("harm", ["edited", "swapped", "cut off", "removed", "notes"])
def test_an_earlier_correlogram_is_used_only_as_it_was_written(folder, harm):
    file = folder.outputs[PAIRS[0]]
    if harm in ("edited", "swapped"):
        with netCDF4.Dataset(file, "r+") as data:
            rows = np.flatnonzero(data["count"][:])[:2]
            held = data["correlation"][rows]
            data["correlation"][rows] = 0 * held if harm == "edited" else held[::-1]
    elif harm == "cut off":
        os.truncate(file, 2000)
    elif harm == "removed":
        file.unlink()
    else:
        (folder.path / f"{PAIRS[0]}.json").write_text("{")
    folder.write(4)
    folder.gather()
    folder.assert_right()


def test_the_next_pairs_job_opens_no_day_file_unless_one_has_changed(tmp_path):
    folder = Folder(tmp_path)
    for number in range(3):
        folder.write(number)
    folder.gather(pairs=PAIRS[:1])
    folder.spoil_unseen(1)
    folder.gather(pairs=PAIRS[1:])
    folder.assert_right()
    folder.write(1)
    for pair in PAIRS:
        folder.gather(pairs=[pair], version=2)
    folder.assert_right()


def test_the_quality_record_reads_only_the_day_files_that_have_changed(tmp_path):
    folder = Folder(tmp_path)

    def write(number, status, damage=""):
        with store.create(folder.file(number), "") as file:
            file.add("channel", "channel", ["XX.A..BHZ"])
            file.add("day", "day", np.array([FIRST + number], "datetime64[D]"))
            file.add("window", "window", [0.0, 43_200.0])
            file.add("status", ("channel", "day", "window"), np.array([[status]], "i1"))
            file.add("conflict", ("channel", "day"), np.full((1, 1), 0.1, "f4"))
            file.add("clock_steps", ("channel", "day"), [[number]])
            file.add("damage", ("channel", "day"), [[damage]])
        os.utime(folder.file(number), (len(damage), len(damage)))

    def recorded(days):
        entry = {"channels": ["XX.A..BHZ"], "windows": 2, "files": list(map(folder.file, range(days)))}
        files = tmp_path / "quality.nc", tmp_path / "quality.csv"
        write_quality({"noise": entry}, (FIRST, FIRST + days - 1), *files, tmp_path, 1)
        return pd.read_csv(files[1], keep_default_na=False), store.load(files[0]).attrs["recorded_seconds"]

    write(0, [Status.NO_DATA, Status.USED], "cut off")
    write(1, [Status.USED, Status.USED])
    recorded(2)
    folder.spoil_unseen(0)
    write(1, [Status.GAPS, Status.GAPS], "late")
    write(2, [Status.USED, Status.NO_DATA])
    table, seconds = recorded(3)
    assert table["used"].tolist() == [1, 0, 1]
    assert table["damage"].tolist() == ["cut off", "late", ""]
    assert table["conflict_seconds"].tolist() == [0.1] * 3
    assert table["clock_steps"].tolist() == [0, 1, 2]
    assert seconds.tolist() == [43_200, 2.5 * 86_400]
