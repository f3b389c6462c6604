"""Noise that is stronger in one season, which would raise more false alarms than were asked for."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc

from codaflow.core.timeseries import Array

_MONTHS = 12
_FEWEST_MONTHS = 18  # with fewer, a trend could pass for a season
_FEWEST_CHANGES = 5  # in a month
_BY_CHANCE = 1e-3
_TRUSTED = 0.75  # of the swing; it is that of the fast noise, and the slow noise may swing less


def seasonal_strength(departures: Array, past: slice, year: float) -> Array:
    """(time,) The noise's strength over its usual one. It is 1 unless the ``past`` clearly has seasons.

    ``departures`` is (time,), and ``year`` is in steps of that axis. An annual sine is fitted to the
    logarithm of each month's mean change from one value to the next.
    """
    changes = np.abs(np.diff(departures[past]))
    places = np.flatnonzero(changes > 0)
    month = (places // (year / _MONTHS)).astype(int)
    counts = np.bincount(month)
    is_full = counts >= _FEWEST_CHANGES
    if is_full.sum() < _FEWEST_MONTHS:
        return np.ones(len(departures))

    def monthly(values: ArrayLike) -> Array:
        return np.bincount(month, values)[is_full] / counts[is_full]

    def annual(place: Array) -> Array:
        angle = 2 * np.pi * place / year
        return np.column_stack([np.ones(len(place)), np.cos(angle), np.sin(angle)])

    strength = np.log(monthly(changes[places]))
    design = annual(past.start + monthly(places + 0.5))
    weights = np.linalg.lstsq(design, strength)[0]
    misfit = max(float(np.sum((strength - design @ weights) ** 2)), 1e-12)
    freedom = len(strength) - len(weights)
    f_statistic = (strength.var() * len(strength) - misfit) / 2 / (misfit / freedom)
    if not fdtrc(2, freedom, f_statistic) < _BY_CHANCE:
        return np.ones(len(departures))
    # A site that records in one season only says little of the others.
    fitted = np.clip(
        annual(np.arange(len(departures), dtype=float)) @ weights, strength.min(), strength.max()
    )
    return np.exp(_TRUSTED * (fitted - strength.mean()))
