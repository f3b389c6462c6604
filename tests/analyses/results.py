"""Result files written down directly, and analyses run on them without the workflow."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.plot import plot_analysis
from codaflow.analyses.run import run_analysis
from codaflow.results import store
from codaflow.study.root import Study
from codaflow.study.section import sections

START = np.datetime64("2016-01-01", "us")
DAY = np.timedelta64(1, "D")


def gapped(values, seed=0):
    """With a fifth of the days lost at random, and an outage of 70 days."""
    values = np.where(np.random.default_rng(seed).random(len(values)) < 0.2, np.nan, values)
    values[len(values) // 3 + 40 * seed :][:70] = np.nan
    return values


def red_noise(days, seed, memory=10):
    white = np.random.default_rng(seed).normal(size=days + 10 * memory)
    values = np.convolve(white, np.exp(-np.arange(10 * memory) / memory))[10 * memory : 10 * memory + days]
    return values / values.std()


class Results:
    """A study's results folder, and the sections that would have made it."""

    def __init__(self, folder):
        self.folder = folder
        self.study = {"measurements": {}, "series": {}, "events": {}, "analyses": {}}

    def series(self, name, values, units="mm", step=1, **components):
        self.study["series"][name] = {"file": "table.csv"}
        with store.create(self.folder / f"series/{name}.nc", name, step_seconds=86400 * step) as file:
            file.add("time", "time", START + step * DAY * np.arange(len(values)))
            for key, own in {"value": values, **components}.items():
                file.add(key, "time", own, units=units)

    def events(self, name, days, magnitude, longitude=10.0, latitude=45.0):
        self.study["events"][name] = {"file": "table.csv"}
        with store.create(self.folder / f"events/{name}.nc", name) as file:
            file.add("time", "event", START + (np.array(days) * 24).astype("timedelta64[h]"))
            for key, own in (("magnitude", magnitude), ("longitude", longitude), ("latitude", latitude)):
                file.add(key, "event", np.broadcast_to(own, len(days)).astype(float))

    def dvv(self, name, values, error=1e-4, flag=0, pairs=None, stations=None, places=None, axes=("x", "y")):
        self.study["measurements"][name] = {"correlation": "any", "coda": [1, 4]}
        with store.create(self.folder / f"dvv/{name}.nc", name, stack_seconds=86400.0) as file:
            file.add("time", "time", START + DAY * np.arange(len(values)))
            for key, own in (("dvv", values), ("dvv_error", error), ("coherence", 0.9), ("flag", flag)):
                file.add(key, "time", np.broadcast_to(own, len(values)))
            for kind, members in (("pair", pairs), ("station", stations)):
                if members:
                    held, dims = np.array(list(members.values()), np.float32), (kind, "time")
                    file.add(kind, kind, np.array(list(members)))
                    file.add(f"{kind}_dvv", dims, held)
                    file.add(f"{kind}_dvv_error", dims, 0 * held + error)
                    file.add(f"{kind}_flag", dims, np.isnan(held).astype(np.int8))
            for axis, own in zip(axes, np.transpose(places), strict=True) if places else ():
                file.add(f"station_{axis}", "station", own.astype(float))

    def analyse(self, name="it", draw=False, inputs=None, **settings):
        """The netCDF file's content and the CSV file's."""
        self.study["analyses"][name] = settings
        study = Study.parse(self.study)
        entry, stem = study.analyses[name], self.folder / "analyses" / name
        for _, section in sections(entry) if not inputs else ():
            section.check(study)
        netcdf, table = stem.with_suffix(".nc"), stem.with_suffix(".csv")
        given = Inputs(self.folder, entry.addresses(study), **inputs or {})
        run_analysis(f"analyses.{name}", entry.settings(), given, SimpleNamespace(netcdf=netcdf, csv=table))
        if draw:
            plot_analysis(netcdf, [stem.with_suffix(".png")])
            assert stem.with_suffix(".png").stat().st_size > 10_000
        return store.load(netcdf), pd.read_csv(table)
