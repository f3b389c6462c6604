"""Two things that keep a likelier model from winning a comparison: its forecasts, and its own intervals."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from codaflow.core.timeseries import Array
from codaflow.models.result import Fit

WORSE, FAR_WORSE = 1.1, 1.25  # ratios of two RMS errors
PARTS = 5  # of the values that were not fitted
# Terms that are each uncertain are needed together if they leave less than this share of the misfit.
CLEAR_GAIN = 0.5


def forecast_errors(fits: Mapping[str, Fit], outside: bool = False) -> dict[str, Array]:
    """Each model's errors, in order of time, at the values that all of them predict without having seen them.

    These are the held-back blocks, or else the data ``outside`` the fit. Empty if the models have none in
    common.
    """
    if not outside and len({len(_blocks(fit)) for fit in fits.values()}) > 1:
        return {}
    errors = {}
    for name, fit in fits.items():
        dataset = fit.dataset
        if outside and "validation" in fit.statistics:
            error = dataset["residual"].where(~dataset["used"].astype(bool))
        elif not outside and _blocks(fit):
            error = dataset["observed"] - dataset["folds.predicted"]
        else:
            return {}
        errors[name] = error.transpose("time", ...)
    times = [error["time"].values for error in errors.values()]
    common = times[0][np.all([np.isin(times[0], other) for other in times], axis=0)]
    table = np.array([error.sel(time=common).values.ravel() for error in errors.values()])
    known = np.isfinite(table).all(axis=0)
    return dict(zip(errors, table[:, known], strict=True)) if known.sum() >= PARTS else {}


def clearly_worse(errors: Mapping[str, Array]) -> list[str]:
    """The models whose RMS error is a quarter above the best's, or a tenth and higher in most parts."""
    if not errors:
        return []
    best = min(errors.values(), key=_rms)
    worse = []
    for name, error in errors.items():
        parts = np.array_split(error**2 - best**2, PARTS)
        is_mostly_worse = sum(part.sum() > 0 for part in parts) > PARTS / 2
        if _rms(error) > (WORSE if is_mostly_worse else FAR_WORSE) * _rms(best):
            worse.append(name)
    return worse


def open_amplitudes(null: Fit, rival: Fit) -> list[str]:
    """The amplitudes of the terms that only the rival has, if the interval of every one of them holds zero.

    Empty if the rival also differs in another way that could make it the better model.
    """
    if "subtracted" in rival.dataset:
        return []
    amplitudes: dict[str, dict[str, Any]] = {}
    for term in _added_terms(null, rival):
        entries = _entries(rival, term).items()
        # A searched parameter has a range, and an amplitude has none.
        solved = {
            key: entry for key, entry in entries if entry["status"] == "fitted" and "range" not in entry
        }
        if not solved:
            return []
        amplitudes |= {f"{term}.{key}": entry for key, entry in solved.items()}
    if any(entry["low"] is not None and entry["low"] * entry["high"] > 0 for entry in amplitudes.values()):
        return []
    # Several amplitudes can stand in for each other, so that none is needed but their sum is.
    if len(amplitudes) > 1 and rival.statistics["rss"] < CLEAR_GAIN * null.statistics["rss"]:
        return []
    return list(amplitudes)


def _added_terms(null: Fit, rival: Fit) -> list[str]:
    """The rival's terms that have no twin in the other model, whatever their names.

    Empty if two twins are set up differently.
    """
    unmatched = {term: _kind(null, term) for term in null.summary["terms"]}
    added = []
    # A term of the same name is matched first.
    for term in sorted(rival.summary["terms"], key=lambda term: term not in unmatched):
        twins = [other for other, kind in unmatched.items() if kind == _kind(rival, term)]
        if not twins:
            added.append(term)
            continue
        twin = term if term in twins else twins[0]
        del unmatched[twin]
        if _set_up(rival, term) != _set_up(null, twin):
            return []
    return added


def _kind(fit: Fit, term: str) -> tuple[str, str | None]:
    """A term's type, and the name of its forcing."""
    forcing = fit.dataset.variables.get(f"{term}.forcing")
    return fit.summary["terms"][term], None if forcing is None else forcing.attrs.get("long_name")


def _entries(fit: Fit, term: str) -> dict[str, dict[str, Any]]:
    """A term's parameters, by their keys without its name."""
    entries = fit.parameters.items()
    return {key.partition(".")[2]: entry for key, entry in entries if key.startswith(f"{term}.")}


def _set_up(fit: Fit, term: str) -> dict[str, Any]:
    """Each parameter's value if it is fixed, and otherwise its range, if it has one."""
    entries = _entries(fit, term).items()
    return {
        key: entry["value"] if entry["status"] == "fixed" else entry.get("range") for key, entry in entries
    }


def _blocks(fit: Fit) -> list[Any]:
    return fit.statistics.get("folds", {}).get("blocks", [])


def _rms(error: Array) -> float:
    return float(np.sqrt(np.mean(error**2)))
