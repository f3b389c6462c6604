"""What each analysis of earthquakes reads. Their numerics are in ``codaflow.earthquakes``."""

from pathlib import Path

import xarray as xr

from codaflow.analyses.inputs import Inputs
from codaflow.earthquakes.catalogue import Cataloguer
from codaflow.earthquakes.drops import analyse_drops
from codaflow.earthquakes.ergodicity import analyse_ergodicity
from codaflow.earthquakes.healing import analyse_healing
from codaflow.earthquakes.record import Record
from codaflow.earthquakes.recovery import analyse_recovery
from codaflow.results import store
from codaflow.results.correlogram import read_correlogram
from codaflow.results.outcome import Outcome
from codaflow.study.earthquakes import Drops, Ergodicity, Healing, Recovery, Shaking
from codaflow.study.measurements import Stretching


def shaking(settings: Shaking, inputs: Inputs) -> Outcome:
    files: dict[str, list[str]] = {}
    for path in inputs.job["peaks"]:
        files.setdefault(Path(path).parent.name, []).append(path)
    cataloguer = Cataloguer(files, inputs.job["site"], settings)
    return cataloguer.add_pgv(store.load(inputs.job["events"][0])) if settings.events else cataloguer.detect()


def drops(settings: Drops, inputs: Inputs) -> Outcome:
    return analyse_drops(*_at_events(inputs), settings)


def recovery(settings: Recovery, inputs: Inputs) -> Outcome:
    misfit = f"misfit.{inputs.job['profile']}"
    long_term = store.load(inputs.job["model"][0], [misfit])[misfit] if settings.model else None
    return analyse_recovery(*_at_events(inputs), settings, long_term)


def healing(settings: Healing, inputs: Inputs) -> Outcome:
    return analyse_healing(*_at_events(inputs), settings)


def ergodicity(settings: Ergodicity, inputs: Inputs) -> Outcome:
    files, series = inputs.correlograms, store.load(inputs.job["series"][0], ["count"])
    stretch = Stretching.parse(inputs.job["stretch"])
    return analyse_ergodicity(lambda at: read_correlogram(files[at]), len(files), series, stretch, settings)


def _at_events(inputs: Inputs) -> tuple[Record, xr.Dataset]:
    """A measurement, or what is left of it in the result of a model that fits it; and the events."""
    measurement, *models = inputs.job["series"]
    with store.read(measurement) as file:
        names = [name for name in ("dvv", "dvv_random_error") if name in file]
    series = store.load(measurement, names)
    for fit in map(store.load, models):
        dvv = fit["corrected" if "corrected" in fit else "observed"].squeeze(drop=True)
        series = series.assign(dvv=dvv.reset_coords(drop=True))
    return Record.of(series), store.load(inputs.job["events"][0])
