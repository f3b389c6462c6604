"""Neither threads nor the days that are kept from an earlier file may change a block's file."""

import os
from functools import partial

import numpy as np
import pytest

from codaflow.correlate import reuse
from codaflow.correlate.block import correlate_block, read_archive
from codaflow.io.archive.inventory import Inventory
from codaflow.results import files, store
from tests.direct import planned
from tests.records import counts, geophone, study, trace, write, write_inventory

PLACES = {"A": (0, 0), "B": (0.01, 0.02), "C": (0.02, 0), "D": (0.03, 0.01)}
FIRST = 18_322  # 2020-03-01, the third day of a block of ten


class Nights:
    def __init__(self, folder, **settings):
        self.folder, self.top = folder, {"days_per_job": 10}
        self.settings = {"stack": "1d", "steps": [{"mute": {}}, "whiten"], "window": "5min"} | settings
        self.describe()
        for day in range(3):
            self.record("ACD" if day != 1 else "AC", day)

    def describe(self, *changed, places=PLACES):
        epochs = {f"XX.{one}..BH{axis}": {"response": geophone()} for one in places for axis in "ZNE"}
        kept = [entry for entry in epochs.items() if entry[0] not in dict(changed)]
        write_inventory(self.folder / "stations.xml", *kept, *changed, places=places)

    def record(self, stations, day, seed=0):
        for station in stations:
            draws = {axis: counts(12_000, [seed, day, ord(station), ord(axis)]) for axis in "ZNE"}
            traces = [trace(own, f"XX.{station}..BH{axis}", 20, day * 86_400) for axis, own in draws.items()]
            write(self.folder / "archive" / f"{station}{day}", *traces)

    def run(self, name="kept", threads=1, block=0):
        """The days that were read, counted from the first."""
        plan = planned(self.folder, study({"inventory": "stations.xml"}, **self.settings) | self.top)
        entry, (unit,), read = plan.study.correlations["c"], plan.units("c"), set()
        start = plan.blocks("c", unit)[block]
        self.output = self.folder / name / f"{start}.nc"
        self.output.unlink(missing_ok=True)
        archive = partial(read_archive, self.folder / "archive")
        correlate_block(
            self.output,
            lambda sensor, day: (read.add(day - FIRST), archive(sensor, day))[1],
            Inventory([self.folder / "stations.xml"], plan.cache_folder),
            entry.recipe,
            entry.pairing,
            plan.block("c", unit, start),
            entry.settings(),
            threads,
            reuse.KeptBlock(self.output, self.folder / "archive", entry.job_settings())
            if name == "kept"
            else None,
        )
        return sorted(read)

    def update(self, **options):
        read = self.run(**options)
        updated = store.load(self.output)
        self.run("full")
        assert updated.identical(store.load(self.output))
        assert updated["count"].any()
        return read


@pytest.mark.parametrize("settings", [{"rotate": "ZRT"}, {"stack": "10min", "components": ["ZZ", "ZN"]}])
def test_an_update_reads_only_the_days_that_changed(tmp_path, settings, monkeypatch):
    monkeypatch.setattr(reuse, "_COPIED_BYTES", 9000 if "rotate" in settings else 500_000)
    nights = Nights(tmp_path, **settings)
    assert nights.run() == [0, 1, 2]
    nights.record("ABC", 3)
    assert nights.update() == [3]  # with a new station, whose pairs come between the others
    nights.record("C", 1, seed=1)
    assert nights.update(threads=3) == [1]
    for file in (tmp_path / "archive").glob("[AB]3"):
        file.unlink()
    assert nights.update() == [3]
    nights.top["start"] = "2020-03-02T00:05:00"
    assert nights.update() == [1]
    assert nights.run() == [1, 2, 3]  # forced


def test_changed_metadata_and_settings_are_noticed(tmp_path):
    nights = Nights(tmp_path, rotate="ZRT", remove_response=True, steps=[])
    nights.run(threads=2)
    halves = {"end": 2 * 86_400, "response": geophone()}, {"start": 2 * 86_400, "response": geophone(3)}
    changed = [("XX.A..BHZ", half) for half in halves]
    nights.describe(*changed)
    assert nights.update() == [2]
    nights.describe(*changed, places=PLACES | {"D": (-0.03, 0)})
    assert nights.update() == [0, 2]
    nights.settings["band"] = [1, 3]
    nights.record("AC", 3)
    assert nights.run() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    "step", [(store.Writer, "add"), (files.os, "fsync"), (reuse.os, "link"), (reuse, "write_text")], ids=str
)
def test_a_job_that_ends_early_leaves_nothing_wrong(tmp_path, monkeypatch, step):
    """The file is then put back as it was, so the old fingerprints would fit the new file's wrong day."""
    nights = Nights(tmp_path, components=["ZZ"], steps=[])
    nights.run()
    file = tmp_path / "archive" / "A1"
    content, status = file.read_bytes(), file.stat()
    nights.record("A", 1, seed=1)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        real = getattr(*step)

        def ending(*arguments, **options):
            if nights.output.with_name(f".{nights.output.name}.partial").exists() or nights.output.exists():
                raise SystemExit
            return real(*arguments, **options)

        nights.output.unlink()
        patch.setattr(*step, ending)
        nights.run()
    file.write_bytes(content)
    os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    nights.record("AC", 3)
    assert 3 in nights.update()


def test_a_damaged_link_or_a_disk_without_links_costs_only_time(tmp_path, monkeypatch):
    nights = Nights(tmp_path, components=["ZZ"], steps=[])
    nights.run()
    nights.output.write_bytes(b"not netCDF")
    nights.record("AC", 3)
    monkeypatch.setattr(reuse.os, "link", lambda *_: os.stat(tmp_path / "absent"))  # noqa: PTH116
    assert nights.update() == [0, 1, 2, 3]
    assert len(list((tmp_path / "kept").iterdir())) == 1


def test_only_the_newest_block_stays_linked(tmp_path):
    nights, linked = Nights(tmp_path, components=["ZZ"], steps=[]), []
    nights.run()
    for day in (8, 10):
        nights.record("AC", day)
        nights.run(block=1)
        linked.append([file.stat().st_nlink for file in sorted((tmp_path / "kept").glob("2*.nc"))])
    np.testing.assert_array_equal(linked, [[2, 2], [1, 2]])
