"""Reading the dv/v series and the events that an analysis of earthquakes names."""

import xarray as xr

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.shared.earthquakes.record import Record
from codaflow.results import store


def read_series_and_events(inputs: Inputs) -> tuple[Record, xr.Dataset]:
    """A measurement, or what is left of it in the result of a model that fits it; and the events."""
    measurement, *models = inputs.job["series"]
    with store.read(measurement) as file:
        names = [name for name in ("dvv", "dvv_random_error") if name in file]
    series = store.load(measurement, names)
    for fit in map(store.load, models):
        dvv = fit["corrected" if "corrected" in fit else "observed"].squeeze(drop=True)
        series = series.assign(dvv=dvv.reset_coords(drop=True))
    return Record.of(series), store.load(inputs.job["events"][0])
