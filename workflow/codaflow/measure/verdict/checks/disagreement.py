"""Parts of the data give different dv/v, for no known cause.

A true change may differ with lapse time and component, but not by more than its own size. It may also be
local to some stations. ``odd_ones.py`` has the comparisons of one station or channel with the rest.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from codaflow.core.pairs import Pair
from codaflow.core.statistics import robust_std
from codaflow.measure.series import Estimates
from codaflow.measure.uncertainty.budget import ErrorBudget
from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.check import Check
from codaflow.measure.verdict.doubt import Doubt, doubt, percent, rms, select_without
from codaflow.measure.verdict.odd_ones import LEAST_VALUES, odd_channels, odd_stations
from codaflow.measure.verdict.spectral_lines import dominant_lines, second_line
from codaflow.results.flags import Flag

CAUSE = "disagreement"

# A difference counts if it exceeds both:
_OF_ERROR = 3.0
_OF_DVV_STD = 1.5

_PAIRS_COMPARED = 200

# For each of ``ErrorBudget.contrast``: what it compares, and the advice.
_HALVES = {
    "sides": ("The two sides of the correlations", "Measure each with sides: positive and sides: negative."),
    "lapses": ("The early and the late coda", "Measure each half of the coda by itself."),
}


def _between_halves(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """At most one doubt: about the two sides or the early and late coda, of all pairs or of one station's."""
    owners = {"": (measurement.series, measurement.budget)}
    for station, budget in measurement.station_budgets.items():
        owners[f" of {station}"] = measurement.combined.stations[station].at(measurement.rows), budget
    for owner, (series, budget) in owners.items():
        for name, (halves, advice) in _HALVES.items():
            scatter, error = _contrast(series, budget, name)
            is_good = series.flag == Flag.GOOD
            # A station's share of the result tells whether its fault can matter.
            share = series.count.sum() / max(measurement.series.count.sum(), 1)
            matters = not owner or share * scatter / 2 > rms(measurement.budget.error)
            if scatter and matters:
                seen = (
                    f"{halves}{owner} differ by {percent(scatter)} {{when}}, "
                    f"{scatter / error:.0f} times the error."
                )
                yield doubt(measurement, CAUSE, measurement.rows[is_good], share * scatter / 2, seen, advice)
                return


def _contrast(series: Estimates, budget: ErrorBudget, name: str) -> tuple[float, float]:
    """The scatter of the difference between two halves, and its error. Zeros if it does not count."""
    is_good = series.flag == Flag.GOOD
    if is_good.sum() < LEAST_VALUES:
        return 0, 0
    differences, errors = budget.contrast(name)
    scatter = float(np.std(differences[is_good]))
    error = rms(errors[is_good])
    if scatter > max(_OF_ERROR * error, _OF_DVV_STD * np.nanstd(series.dvv)):
        return scatter, error
    return 0, 0


def _between_pairs(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """At most one doubt: about most pairs at one place, or about one channel's pairs against the others."""
    scatters = list(_pair_scatters(measurement))
    scatter, in_errors = np.median(scatters, axis=0).tolist() if scatters else (0, 0)
    if in_errors > _OF_ERROR and scatter > _OF_DVV_STD * measurement.dvv_std:
        seen = f"Pairs at one place differ by {percent(scatter)} {{when}}, {in_errors:.0f} times the error."
        rows = measurement.rows[measurement.series.flag == Flag.GOOD]
        yield doubt(measurement, CAUSE, rows, scatter / 2, seen, "Measure each with components.")
        return
    for channel in odd_channels(measurement)[:1]:
        advice = f"Leave it out with {select_without(measurement, [channel.name])}, and look at its records."
        yield doubt(measurement, CAUSE, channel.rows, channel.size, channel.seen, advice)


def _pair_scatters(measurement: AssessedMeasurement) -> Iterator[tuple[float, float]]:
    """For pairs with the same stations: the scatter of their difference, as dv/v and in errors."""
    series = measurement.pairs.series
    names = sorted(series, key=lambda name: Pair.named(name).stations)[:_PAIRS_COMPARED]
    for first_name, second_name in pairwise(names):
        if Pair.named(first_name).stations != Pair.named(second_name).stations:
            continue
        first, second = series[first_name], series[second_name]
        both_good = (first.flag == Flag.GOOD) & (second.flag == Flag.GOOD)
        if both_good.sum() < LEAST_VALUES:
            continue
        difference = (first.dvv - second.dvv)[both_good]
        difference -= np.median(difference)
        error = np.hypot(first.dvv_error, second.dvv_error)[both_good]
        yield robust_std(difference), robust_std(difference / error)


def _between_stations(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """At most one doubt: about the station that most contradicts the result without it."""
    for station in odd_stations(measurement)[:1]:
        advice = (
            f"Leave it out with {select_without(measurement, [station.name])}, and measure it by itself. "
            "If the ground there does differ, set accept: disagreement."
        )
        yield doubt(measurement, CAUSE, station.rows, station.size, station.seen, advice)


def _between_modes(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """At most one doubt: about a band that holds two resonances, which need not change alike."""
    spectra = measurement.spectra()
    for station, first in dominant_lines(measurement).items():
        second = second_line(spectra[station], first, measurement.settings.coda)
        if second is None:
            continue
        seen = (
            f"The band holds two resonances at {station} {{when}}: {first.frequency:.3g} Hz with "
            f"{percent(first.share)} of the sensitivity, and {second.frequency:.3g} Hz with "
            f"{percent(second.share)}. dv/v is a mixture of their changes."
        )
        low, high = measurement.band
        middle = float(f"{(first.frequency + second.frequency) / 2:.3g}")
        advice = f"Measure each by itself, with band: [{low:g}, {middle:g}] and band: [{middle:g}, {high:g}]."
        yield doubt(measurement, CAUSE, measurement.rows, None, seen, advice)
        return


def _follows_no_resonance(measurement: AssessedMeasurement) -> str | None:
    if "tone" in (measurement.settings.accept or ()):
        return None
    return "It is needed only if you measure the frequency of a resonance (with accept: tone)."


def _too_few_values(measurement: AssessedMeasurement) -> str | None:
    if np.sum(measurement.series.flag == Flag.GOOD) < LEAST_VALUES:
        return f"It needs {LEAST_VALUES} good values."
    return None


def _no_pairs_at_one_place(measurement: AssessedMeasurement) -> str | None:
    places = [pair.stations for pair in measurement.diagnostics]
    if len(set(places)) == len(places):
        return "No two pairs have the same stations."
    return _too_few_values(measurement)


def _no_other_stations(measurement: AssessedMeasurement) -> str | None:
    if len({pair.stations for pair in measurement.diagnostics}) < 2:
        return "There is no result without a station, because all pairs have the same stations."
    return _too_few_values(measurement)


_OF_HALVES = Check(
    CAUSE,
    _between_halves,
    explained_by=("tone", "station", "range", "spectrum", "sources", "noise"),
    blinded_by=("clock", "instrument"),
    passed="The two sides of the correlations agree, and so do the early and the late coda.",
    why_not=_too_few_values,
    name="halves",
)
_OF_PAIRS = _OF_HALVES._replace(
    search=_between_pairs,
    passed="The pairs and the channels at each place agree.",
    why_not=_no_pairs_at_one_place,
    name="pairs",
)
_OF_STATIONS = _OF_HALVES._replace(
    search=_between_stations,
    passed="No station moves against the result without it, jumps about, or alone stands still.",
    why_not=_no_other_stations,
    name="network",
)
_OF_MODES = Check(
    CAUSE,
    _between_modes,
    passed="The band holds no second resonance.",
    why_not=_follows_no_resonance,
    name="modes",
)
CHECKS = (_OF_HALVES, _OF_PAIRS, _OF_STATIONS, _OF_MODES)
