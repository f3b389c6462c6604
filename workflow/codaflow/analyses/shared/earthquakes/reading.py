"""Reading the dv/v series and the events that an analysis of earthquakes names."""

from pathlib import Path

import xarray as xr

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.shared.earthquakes.record import Record
from codaflow.results import store
from codaflow.results.dvv import Dvv, load_dvv
from codaflow.results.gain import doubted_gain, gain_notes


def read_series_and_events(inputs: Inputs) -> tuple[Record, xr.Dataset]:
    """A measurement, or what is left of it in the result of a model that fits it; and the events."""
    measurement, *models = inputs.job["series"]
    series = load_dvv(measurement)
    inputs.notes.extend(Dvv.of(series).notes(Path(measurement).stem))
    inputs.notes.extend(gain_notes(doubted_gain(series.attrs), Path(measurement).stem, "the drops"))
    for fit in map(store.load, models):
        dvv = fit["corrected" if "corrected" in fit else "observed"].squeeze(drop=True)
        series = series.assign(dvv=dvv.reset_coords(drop=True))
    return Record.of(series), store.load(inputs.job["events"][0])
