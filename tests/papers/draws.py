"""How often the twins' intervals hold the truth, from series-level draws. Run `make papers` first.

python -m tests.papers.draws [--seeds 20] [--first 100] [STUDY ...]

Each seed draws new weather, wander and GNSS noise. Its dv/v is the new truth plus the errors that the twin's
waveforms gave, moved in time by a random amount. The twin's own models, analyses and truths are then run on
it. The rows go to results/<name>/draws.csv. `python -m tests.papers.table` makes a table of them.
"""

import argparse
import contextlib
import shutil
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.run import run_analysis
from codaflow.core.errors import InputError
from codaflow.core.times import day_number
from codaflow.io.tables.events import read_events
from codaflow.io.tables.measurement import read_measurement
from codaflow.io.tables.results import write_results
from codaflow.io.tables.series import read_series
from codaflow.models import Fit, fit
from codaflow.pipeline.planning import analyses, models
from codaflow.pipeline.planning.plan import Plan
from codaflow.pipeline.planning.tables import table_inputs
from codaflow.report.truths import truth_table
from codaflow.results import store
from codaflow.results.files import write_csv, write_json
from codaflow.study.load import load_study
from codaflow.synthetic.known import KnownChange
from codaflow.synthetic.truth import write_truth
from tests.papers.checks import STUDIES


def true_series(dataset, truth, measurement):
    known = KnownChange(truth, measurement)
    members = {f"{kind}_dvv": known.of_members(list(dataset[kind].values)) for kind in ("pair", "station")}
    return {"dvv": known.dvv(), **members}


def redrawn(dataset, old, new, turn, sign):
    """The errors about the series ``old``, moved by a share of the record, on top of ``new``."""
    held = np.flatnonzero(np.isfinite(dataset["dvv"].values))
    order = np.arange(dataset.sizes["time"])
    order[held] = np.roll(held, int(turn * len(held)))
    moved = dataset.isel(time=order).assign_coords(time=dataset["time"])
    for name in old:
        error = moved[name] - old[name][..., order]
        series = sign * (error - error.mean("time")) + new[name]
        moved[name] = (series - series.mean("time")).assign_attrs(dataset[name].attrs)
    return moved


class Draw:
    """One seed's results in the current folder, each made when first needed."""

    def __init__(self, name, finished, seed):
        self.study, self.finished = load_study(f"synthetic/{name}"), finished
        self.plan = Plan(self.study)
        self.paths, self.made = self.plan.paths, set()
        rng = np.random.default_rng(seed)
        self.turn, self.sign = rng.random(), rng.choice([-1, 1])
        tables = {key: self.paths.synthetic(key).csv for key in ("weather", "earthquakes", "gnss")}
        span = day_number(self.study.start), day_number(self.study.end)
        settings = self.study.synthetic.model_copy(update={"seed": seed})
        write_truth(settings, *span, {"truth": self.paths.truth.nc, **tables})

    def need(self, *files):
        for file in map(Path, files):
            stem = file.with_suffix("")
            if stem not in self.made and file.parent.name != "synthetic":
                self.made.add(stem)
                stem.parent.mkdir(exist_ok=True)
                output = SimpleNamespace(netcdf=f"{stem}.nc", csv=f"{stem}.csv", json=f"{stem}.json")
                getattr(self, file.parent.name)(file.stem, output)

    def series(self, name, output):
        self.table(self.study.series[name], lambda entry: read_series(entry, name), output)

    def events(self, name, output):
        self.table(self.study.events[name], read_events, output)

    def table(self, entry, read, output):
        self.need(*table_inputs(entry))
        write_results(output, *read(entry), "A draw", entry.settings())

    def dvv(self, name, output):
        if name not in self.study.measured:
            return self.table(self.study.measurements[name], read_measurement, output)
        file = self.finished / "dvv" / f"{name}.nc"
        dataset = store.load(file)
        truths = self.finished / "synthetic" / "truth.nc", self.paths.truth.nc
        drawn = redrawn(
            dataset, *(true_series(dataset, truth, file) for truth in truths), self.turn, self.sign
        )
        store.save(output.netcdf, drawn.drop_attrs(deep=False).assign_attrs(own_attrs(dataset)), "A draw")
        write_csv(output.csv, {key: drawn[key].values for key in ("time", "dvv", "dvv_error")})

    def models(self, name, output):
        files, names = models.inputs(self.plan, name), models.sources(self.plan, name)
        self.need(*(file for own in files.values() for file in own))
        given = {key: dict(zip(names[key], map(store.load, files[key]), strict=True)) for key in files}
        given["models"] = {key: Fit(dataset) for key, dataset in given["models"].items()}
        # Variants, repeated searches and maps of the misfit would take most of the time.
        settings = models.settings(self.plan, name) | {"variants": None, "search": None}
        settings["profiles"] = [keys[0] for keys in self.study.models[name].profiled() if len(keys) == 1]
        settings = {key: value for key, value in settings.items() if value not in (None, [])}
        result = fit(given.pop("measurements"), **given, **settings)
        store.save(output.netcdf, result.dataset, "A draw")
        write_csv(output.csv, result.table())
        write_json(output.json, result.summary)

    def analyses(self, name, output):
        entry = self.study.analyses[name]
        self.need(*analyses.input_files(self.plan, "analyses", name)["results"])
        inputs = Inputs(Path(self.plan.results), entry.addresses(self.study))
        run_analysis(f"analyses.{name}", entry.settings(), inputs, output)

    def earthquakes(self, name, output):
        entry = self.study.earthquakes[name]
        if entry.type == "shaking":  # dv/v does not enter it
            return shutil.copy(self.finished / "earthquakes" / f"{name}.csv", output.csv)
        files = analyses.input_files(self.plan, "earthquakes", name)
        self.need(*(file for own in files.values() for file in own))
        job = files | analyses.values(self.plan, "earthquakes", name)
        run_analysis(
            f"earthquakes.{name}", entry.settings(), Inputs(Path(self.plan.results), {}, job=job), output
        )

    def rows(self):
        """An analysis that refuses a draw has missed the truth."""
        for name, entry in self.study.truths.items():
            if not entry.measurement and (entry.interval or entry.file.startswith("earthquakes/")):
                if entry.file.startswith("site/") or entry.key.startswith("searches."):
                    continue
                try:
                    self.need(Path(self.plan.results) / entry.file)
                    true = {name: entry.true_value(self.study)}
                    yield pd.DataFrame(truth_table({name: entry}, true, Path(self.plan.results)))
                except (InputError, FileNotFoundError) as error:
                    print(f"{name}: {error}")
                    yield pd.DataFrame({"name": [name], "within_tolerance": 0, "bounded": 0})


def own_attrs(dataset):
    return {key: value for key, value in dataset.attrs.items() if key != "format_version"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=STUDIES)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first", type=int, default=100)
    options = parser.parse_args()
    for name in options.studies:
        finished, rows = Path("results", name).resolve(), []
        for seed in range(options.first, options.first + options.seeds):
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                rows += [row.assign(seed=seed) for row in Draw(name, finished, seed).rows()]
            pd.concat(rows).to_csv(finished / "draws.csv", index=False)
        summary = {"true": "first", "recovered": "median", "width": "median"}
        summary |= {"within_tolerance": "sum", "bounded": "sum"}
        print(
            name, pd.concat(rows).groupby("name", sort=False).agg(summary).to_string(), sep="\n", flush=True
        )


if __name__ == "__main__":
    main()
