"""The mean dv/v of the pairs within circles."""

from dataclasses import replace

import numpy as np
import xarray as xr

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.places import Places
from codaflow.analyses.regions.settings import Regions
from codaflow.analyses.shared.network import MEANINGS, centre_of, mean_of_pairs, read_network
from codaflow.core.errors import InputError
from codaflow.core.times import DAY
from codaflow.results import store
from codaflow.results.outcome import Outcome, variable


def compute(settings: Regions, inputs: Inputs) -> Outcome:
    """``dvv``, ``dvv_error`` and ``count`` as (region, time), and which stations each region uses."""
    network = read_network(settings, inputs)
    centres = _centres(settings, network.places)
    station_numbers = np.arange(len(network.places.names))
    means, true_means, stations_used = [], [], []
    findings, empty = [], []
    for (name, region), centre in zip(settings.regions.items(), centres.points, strict=True):
        reach = network.reach(centre, settings.locate)
        inside = reach <= region.radius
        dvv, error, count = network.mean(inside, network.dvv, network.error)
        means.append({"dvv": dvv, "dvv_error": error, "count": count})
        if network.truth is not None:
            true_means.append(mean_of_pairs(network.truth[inside], network.error[inside])[0])
        used = np.isin(station_numbers, network.ends[inside])
        stations_used.append(used)
        if count.any():
            findings.append(f"{name} holds {inside.sum():,} pairs of {used.sum():,} stations.")
        else:
            empty.append(
                f"{name} holds no pair with a value; the nearest pair needs a radius of "
                f"{reach.min() / 1000:.3g} km."
            )
    if not findings:
        raise InputError(f"regions: {' '.join(empty)}")
    inputs.notes.extend(empty)

    variables = {
        key: variable(("region", "time"), [mean[key] for mean in means], "1", meaning)
        for key, meaning in MEANINGS.items()
    }
    if true_means:
        variables["true_dvv"] = variable(("region", "time"), true_means, "1", "true mean of the same pairs")
    columns = list(variables)
    variables |= {
        **centres.variables("region"),
        **network.places.variables(),
        "time": ("time", network.axis.time, {"long_name": "start of the stack"}),
        "radius": variable("region", [region.radius for region in settings.regions.values()], "m", "radius"),
        "used": variable(
            ("region", "station"), stations_used, "1", "whether a pair of the station is in the region"
        ),
    }
    dataset = xr.Dataset(variables, attrs={"sign": store.DVV_SIGN, "stack_seconds": network.axis.step * DAY})
    table = dataset[columns].to_dataframe(["region", "time"]).reset_index()
    return Outcome(dataset, table, findings)


def _centres(settings: Regions, stations: Places) -> Places:
    centres = [centre_of(f"regions.{name}", region, stations) for name, region in settings.regions.items()]
    east, north = np.array(centres).T
    return replace(stations, names=list(settings.regions), east=east, north=north)
