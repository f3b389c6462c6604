"""Fitting one model to many stations. Unless they share parameters, each gets the fit it would get alone."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from codaflow.models.fitting import Fitting, prepare
from codaflow.models.result import Fit
from codaflow.models.stations.inputs import StationData
from codaflow.results.stations import Facts, for_each_station


def prepare_station(data: StationData, settings: Mapping[str, Any]) -> Fitting:
    """``settings`` are the model's keys, without ``measurement``."""
    return prepare(data.dvv, data.series, data.events, data.models, settings)


def fit_station(data: StationData, settings: Mapping[str, Any], shared: Facts | None = None) -> Fit:
    """``shared`` is the result of ``fit_shared``, for a model that has shared parameters."""
    fitting = prepare_station(data, settings)
    if shared:
        fitting.share(shared["parameters"])
        fitting.warnings += shared["warnings"]
    return fitting.run()


def fit_stations(
    stations: Iterable[str],
    load: Callable[[str], StationData],
    settings: Mapping[str, Any],
    keep: Callable[[str, Fit], None],
    shared: Facts | None = None,
) -> dict[str, Facts]:
    """Fit the stations in turn, so that only one is in memory. ``keep`` gets each station's fit.

    Returns each station's ``parameters``, ``statistics``, ``shares``, ``warnings`` and ``notes``; or its
    ``problem``.
    """

    def fit_one(station: str) -> Facts:
        result = fit_station(load(station), settings, shared)
        keep(station, result)
        facts = {key: result.summary[key] for key in ("parameters", "statistics", "warnings", "notes")}
        return facts | {"shares": explained_shares(result)}

    return for_each_station(stations, fit_one)


def explained_shares(result: Fit) -> dict[str, float]:
    """The share of the variance of the fitted values that each term explains. The shares add up to R².

    It is cov(term, observed + residual) / var(observed): the variance that a term removes, averaged over all
    orders in which the terms could be subtracted. A term that mostly cancels another has a negative share.
    """
    used = np.atleast_2d(result.dataset["used"].values).astype(bool)

    def centred(name: str) -> Any:
        values = np.where(used, np.atleast_2d(result.dataset[name].values), np.nan)
        return (values - np.nanmean(values, axis=1, keepdims=True))[used]

    observed = centred("observed")
    target = observed + centred("residual")
    return {term: float(centred(term) @ target / (observed @ observed)) for term in result.summary["terms"]}
