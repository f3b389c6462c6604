"""The mean dv/v of the pairs within circles."""

from dataclasses import replace

import numpy as np
import xarray as xr

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.regions.settings import Regions
from codaflow.analyses.shared.network import MEANINGS, centre_of, mean_of_pairs, read_network
from codaflow.core.errors import InputError
from codaflow.core.times import DAY
from codaflow.results import store
from codaflow.results.outcome import Outcome, variable


def compute(settings: Regions, inputs: Inputs) -> Outcome:
    network = read_network(settings, inputs)
    east, north = np.array(
        [centre_of(f"regions.{name}", region, network.places) for name, region in settings.regions.items()]
    ).T
    centres = replace(network.places, names=list(settings.regions), east=east, north=north)
    means, true, used, findings, empty = [], [], [], [], []
    for (name, region), centre in zip(settings.regions.items(), centres.points, strict=True):
        reach = network.reach(centre, settings.locate)
        inside = reach <= region.radius
        means.append(network.mean(inside, network.dvv, network.error))
        if network.truth is not None:
            true.append(mean_of_pairs(network.truth[inside], network.error[inside])[0])
        used.append(np.isin(np.arange(len(network.places.names)), network.ends[inside]))
        if means[-1][2].any():
            findings.append(f"{name} holds {inside.sum():,} pairs of {used[-1].sum():,} stations.")
        else:
            empty.append(
                f"{name} holds no pair with a value; the nearest pair needs a radius of "
                f"{reach.min() / 1000:.3g} km."
            )
    if not findings:
        raise InputError(f"regions: {' '.join(empty)}")
    inputs.notes.extend(empty)
    variables = {
        key: variable(("region", "time"), [mean[at] for mean in means], "1", meaning)
        for at, (key, meaning) in enumerate(MEANINGS.items())
    }
    if true:
        variables["true_dvv"] = variable(("region", "time"), true, "1", "true mean of the same pairs")
    columns = list(variables)
    variables |= {
        **centres.variables("region"),
        **network.places.variables(),
        "time": ("time", network.axis.time, {"long_name": "start of the stack"}),
        "radius": variable("region", [region.radius for region in settings.regions.values()], "m", "radius"),
        "used": variable(("region", "station"), used, "1", "whether a pair of the station is in the region"),
    }
    dataset = xr.Dataset(variables, attrs={"sign": store.DVV_SIGN, "stack_seconds": network.axis.step * DAY})
    return Outcome(dataset, dataset[columns].to_dataframe(["region", "time"]).reset_index(), findings)
