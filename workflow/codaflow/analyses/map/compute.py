"""Maps of dv/v by date."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.map.settings import Maps
from codaflow.analyses.shared.network import MEANINGS, Network, map_dates, read_network
from codaflow.core.errors import InputError, listing
from codaflow.core.times import DAY, to_time
from codaflow.core.timeseries import Array
from codaflow.results import store
from codaflow.results.outcome import Outcome, variable


@dataclass
class _StationMeans:
    """All but ``used`` (date, pair) are (date, station).

    Where there is no value, ``count`` is that of the widest circle.
    """

    dvv: Array
    dvv_error: Array
    count: Array
    radius: Array
    used: NDArray[np.bool_]


def compute(settings: Maps, inputs: Inputs) -> Outcome:
    """``dvv``, ``dvv_error``, ``count`` and ``radius`` (m) as (time, station), and the pairs used."""
    network = read_network(settings, inputs)
    places = network.places
    days = map_dates(settings, network)
    means = _means_around_stations(settings, network, days)
    is_blank = np.isnan(means.dvv).all(axis=0)
    if is_blank.all():
        raise InputError(
            f"min_pairs: no station has {settings.min_pairs} pairs with a value within "
            f"{settings.radius[1] / 1000:g} km on any date; the most is {means.count.max():.0f}. "
            "Lower min_pairs, or increase radius."
        )
    if is_blank.any():
        inputs.notes.append(f"Without a value on any date: {listing(np.array(places.names)[is_blank])}.")

    dims = ("time", "station")
    variables = {key: variable(dims, getattr(means, key), "1", meaning) for key, meaning in MEANINGS.items()}
    variables["radius"] = variable(dims, means.radius, "m", "radius used")
    known = inputs.known(settings.measurement)
    if known:
        true = network.true_at_stations(known, days, settings.average / DAY)
        variables["true_dvv"] = variable(dims, true, "1", "true change at the station itself")
    dataset = xr.Dataset(
        {**variables, **places.variables(), "time": to_time(days)}, attrs={"sign": store.DVV_SIGN}
    )
    table = dataset.to_dataframe(dims).reset_index()
    table = table.rename(columns=lambda key: key.removeprefix("station_"))
    for end, stations in zip(("first", "second"), network.ends.T, strict=True):
        dataset[f"pair_{end}"] = variable("pair", stations, "1", f"number of the pair's {end} station")
    dataset["pair_used"] = variable(
        ("time", "pair"), means.used, "1", "whether the pair is in a station's mean"
    )

    largest = table.loc[table["dvv"].abs().idxmax()]
    where = f"around {largest['station']} on {largest['time']:%Y-%m-%d}"
    return Outcome(dataset, table, [f"The largest change is {100 * largest['dvv']:+.2g} %, {where}."])


def _means_around_stations(settings: Maps, network: Network, days: Array) -> _StationMeans:
    """Each circle grows from the first radius until it holds ``min_pairs`` pairs with a value."""
    places = network.places
    narrowest, widest = settings.radius
    pairs_by_date = [network.at(day, settings.average / DAY) for day in days]
    shape = (len(days), len(places.names))
    means = _StationMeans(
        dvv=np.full(shape, np.nan),
        dvv_error=np.full(shape, np.nan),
        count=np.zeros(shape),
        radius=np.full(shape, np.nan),
        used=np.zeros((len(days), len(network.ends)), bool),
    )
    for station in np.flatnonzero(np.isfinite(places.east)):
        reach = network.reach(places.points[station], settings.locate)
        order = np.argsort(reach)
        for date, (dvv, error) in enumerate(pairs_by_date):
            cell = (date, station)
            nearest = order[np.isfinite(dvv[order]) & (reach[order] <= widest)]
            means.count[cell] = len(nearest)
            if len(nearest) < settings.min_pairs:
                continue
            radius = max(narrowest, reach[nearest[settings.min_pairs - 1]])
            inside = nearest[reach[nearest] <= radius]
            means.dvv[cell], means.dvv_error[cell], means.count[cell] = network.mean(inside, dvv, error)
            means.radius[cell] = radius
            means.used[date, inside] = True
    return means
