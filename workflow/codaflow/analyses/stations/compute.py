"""A map and a table of the stations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.places import Places
from codaflow.analyses.shared.network import centre_of
from codaflow.analyses.stations.settings import Stations
from codaflow.core.errors import listing
from codaflow.results.outcome import Outcome


def compute(settings: Stations, inputs: Inputs) -> Outcome:
    """Each station's coordinates, and the centre of any zoom."""
    places = Places.of(inputs.positions)
    if places.unplaced:
        inputs.notes.append(f"Not on the map, without coordinates: {listing(places.unplaced)}.")
    dataset = xr.Dataset(places.variables())
    if settings.zoom:
        east, north = centre_of("zoom", settings.zoom, places)
        centre = replace(places, names=["zoom"], east=np.array([east]), north=np.array([north]))
        dataset = dataset.assign(centre.variables("zoom"))
        dataset.attrs["zoom_radius"] = settings.zoom.radius
    return Outcome(dataset, pd.DataFrame({"station": places.names, **places.columns()}))
