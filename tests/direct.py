"""A study's stages called one after the other in this process, which is far quicker than a job each."""

from contextlib import chdir
from functools import partial

import pandas as pd

from codaflow.correlate.block import correlate_block, read_archive
from codaflow.correlate.gathering import DayFiles
from codaflow.correlate.quality import write_quality
from codaflow.correlate.updating import write_correlograms
from codaflow.io.archive.inventory import Inventory
from codaflow.pipeline.planning.checks import check_plan
from codaflow.pipeline.planning.plan import Plan
from codaflow.results.correlogram import read_correlogram
from codaflow.study.load import load_study
from codaflow.synthetic.stations import write_stations
from codaflow.synthetic.truth import write_truth
from codaflow.synthetic.waveforms import write_days
from tests.measure.running import combined
from tests.support import write_study


def planned(folder, study):
    with chdir(folder):
        plan = Plan(load_study(write_study(folder, study)), cache_folder=folder / "index")
        check_plan(plan)
        return plan


def generate(folder, study):
    """Write a synthetic study's archive, and return the folder that holds it and its truth."""
    plan = planned(folder, study)
    made = folder / plan.results / "synthetic"
    settings, (first, last) = plan.study.synthetic, plan.span
    outputs = {"truth": "truth.nc", "weather": "weather.csv", "earthquakes": "earthquakes.csv"}
    write_truth(settings, first, last, {key: made / name for key, name in outputs.items()})
    write_stations(settings, made / "stations.xml")
    for station in settings.places:
        write_days(
            settings, station, range(first, last + 1), made / "truth.nc", made / "sds", made / "list.json"
        )
    return made


class Direct:
    """The results of a study that has one correlation."""

    def __init__(self, folder, study):
        self.plan = plan = planned(folder, study)
        self.folder = folder / plan.results
        ((name, entry),) = plan.study.correlations.items()
        inventory = Inventory([folder / file for file in plan.inventory_files], plan.cache_folder)
        self.day_files = []
        for unit in plan.units(name):
            for block in plan.blocks(name, unit):
                self.day_files.append(self.folder / unit / f"{block}.nc")
                job = plan.block(name, unit, block)
                read = partial(read_archive, folder / plan.archive)
                correlate_block(self.day_files[-1], read, inventory, entry.recipe, entry.pairing, job, {})
        self.files = {pair.name: self.folder / f"{pair.name}.nc" for pair in plan.pairs(name)}
        source = DayFiles(self.day_files, plan.span, plan.study.days_per_job, plan.positions)
        write_correlograms(source, self.files, {}, plan.cache_folder / "correlograms.json", 1)
        rows = {"channels": plan.correlated_channels(name), "windows": entry.recipe.windows_per_day}
        record = self.folder / "quality.nc", self.folder / "quality.csv"
        write_quality({name: {**rows, "files": self.day_files}}, plan.span, *record, plan.cache_folder, 1)
        self.quality = pd.read_csv(record[1], keep_default_na=False).set_index(["channel", "day"])

    def correlogram(self, pair=None):
        (name,) = [pair] if pair else self.files
        return read_correlogram(self.files[name])

    def dvv(self, **stretch):
        """The dv/v file of a stretching measurement on all pairs."""
        return combined(self.folder, map(self.correlogram, self.files), **stretch)
