"""Maps of dv/v by date."""

import numpy as np
import xarray as xr

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.map.settings import Maps
from codaflow.analyses.shared.network import MEANINGS, map_dates, read_network
from codaflow.core.errors import InputError, listing
from codaflow.core.times import DAY, to_time
from codaflow.results import store
from codaflow.results.outcome import Outcome, variable


def compute(settings: Maps, inputs: Inputs) -> Outcome:
    network = read_network(settings, inputs)
    days, places = map_dates(settings, network), network.places
    states = [network.at(day, settings.average / DAY) for day in days]
    found = np.full((4, len(days), len(places.names)), np.nan)
    found[2], used = 0, np.zeros((len(days), len(network.ends)), bool)
    for station in np.flatnonzero(np.isfinite(places.east)):
        reach = network.reach(places.points[station], settings.locate)
        order = np.argsort(reach)
        for date, (dvv, error) in enumerate(states):
            nearest = order[np.isfinite(dvv[order]) & (reach[order] <= settings.radius[1])]
            found[2, date, station] = len(nearest)
            if len(nearest) >= settings.min_pairs:
                radius = max(settings.radius[0], reach[nearest[settings.min_pairs - 1]])
                inside = nearest[reach[nearest] <= radius]
                found[:, date, station] = (*network.mean(inside, dvv, error), radius)
                used[date, inside] = True
    if np.isnan(found[0]).all():
        raise InputError(
            f"min_pairs: no station has {settings.min_pairs} pairs with a value within "
            f"{settings.radius[1] / 1000:g} km on any date; the most is {found[2].max():.0f}. "
            "Lower min_pairs, or increase radius."
        )
    if blank := [name for name, own in zip(places.names, found[0].T, strict=True) if np.isnan(own).all()]:
        inputs.notes.append(f"Without a value on any date: {listing(blank)}.")
    described = [*((key, "1", meaning) for key, meaning in MEANINGS.items()), ("radius", "m", "radius used")]
    variables = {
        key: variable(("time", "station"), own, *rest)
        for (key, *rest), own in zip(described, found, strict=True)
    }
    if known := inputs.known(settings.measurement):
        true = network.true_at_stations(known, days, settings.average / DAY)
        variables["true_dvv"] = variable(("time", "station"), true, "1", "true change at the station itself")
    dataset = xr.Dataset(
        {**variables, **places.variables(), "time": to_time(days)}, attrs={"sign": store.DVV_SIGN}
    )
    table = dataset.to_dataframe(["time", "station"]).reset_index()
    table = table.rename(columns=lambda key: key.removeprefix("station_"))
    for end, stations_at in zip(("first", "second"), network.ends.T, strict=True):
        dataset[f"pair_{end}"] = variable("pair", stations_at, "1", f"number of the pair's {end} station")
    dataset["pair_used"] = variable(("time", "pair"), used, "1", "whether the pair is in a station's mean")
    largest = table.loc[table["dvv"].abs().idxmax()]
    where = f"around {largest['station']} on {largest['time']:%Y-%m-%d}"
    return Outcome(dataset, table, [f"The largest change is {100 * largest['dvv']:+.2g} %, {where}."])
