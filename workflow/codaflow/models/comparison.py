"""Which of several models of the same data the data rule out, by their likelihood under correlated noise.

A model wins only if its own results agree: see ``objections.py``.
"""

from collections.abc import Mapping
from itertools import combinations, permutations
from typing import Any

import numpy as np
from scipy.special import fdtrc, fdtri

from codaflow.core.errors import InputError, listing
from codaflow.models.likelihood import Likelihoods, likelihoods
from codaflow.models.objections import clearly_worse, forecast_errors, open_amplitudes
from codaflow.models.result import Fit
from codaflow.results.skill import skill_warnings

LEVEL = 0.05  # the chance that a true model is ruled out, which its rivals share
# Two fits of a gate can differ by whole storms, which scatters their likelihoods more than the test expects.
GATED_LEVEL = 0.01


def f_test(
    rss_small: float, rss_large: float, p_small: int, p_large: int, n: float, level: float = LEVEL
) -> dict[str, Any]:
    """Whether the larger model's further parameters lower the misfit by more than chance."""
    extra, freedom = p_large - p_small, n - p_large
    if freedom < 1:
        return {"f": None, "critical": None, "p_value": None, "significant": None}
    f = max(rss_small - rss_large, 0) / extra / (max(rss_large, 1e-300) / freedom)
    critical = float(fdtri(extra, freedom, 1 - level))
    return {
        "f": f,
        "critical": critical,
        "p_value": float(fdtrc(extra, freedom, f)),
        "significant": bool(f > critical),
    }


def information(variance: float, n: float, parameters: int) -> dict[str, float]:
    """AIC and BIC for Gaussian residuals, whose variance counts as a parameter, without their constant."""
    deviance = n * np.log(max(variance, 1e-300))
    return {
        "aic": float(deviance + 2 * (parameters + 1)),
        "bic": float(deviance + np.log(n) * (parameters + 1)),
    }


def compare(fits: Mapping[str, Fit]) -> dict[str, Any]:
    """Tell which of several models the data rule out, allowing for noise that is correlated in time.

    Parameters
    ----------
    fits
        Two or more results of ``fit`` by name. They must be fitted to the same values with the same weights.

    Returns
    -------
    dict
        The content of ``comparisons/<comparison>.json``. Keys that end in ``_effective`` allow for the
        noise's correlation.

        - ``supported``: the names of the models that no other fits significantly better.
        - ``forecasts_worse``: those that clearly forecast worse than another, on the held-back blocks of
          ``folds``, or else on the data outside ``fit``.
        - ``preferred``: the simplest supported model that does not forecast worse.
        - ``decided``: false if several are supported, so that the data cannot tell them apart.
        - ``verdict``: the same in words.
        - ``n``, ``n_effective``: the number of values, and how many independent ones they are worth.
        - ``models``: by name, ``r2``, ``rms`` (a fraction, as dv/v is), ``aic``, ``bic`` and so on.
          With ``folds``, also ``held_back_r2`` and ``held_back_rms``. With data outside ``fit``, also
          ``validation_r2`` and ``validation_rms``.
        - ``tests``: an F-test for each two models that differ in their number of parameters.
        - ``notes``: the tests that could not be made, or that are unfair.

    Raises
    ------
    InputError
        If there are fewer than two fits, or if their data differ.

    Examples
    --------
    A synthetic annual cycle is no trend:

    >>> import numpy as np, pandas as pd
    >>> from codaflow.models import fit
    >>> synthetic = 1e-3 * np.cos(np.arange(730) / 58.13) + np.random.default_rng(0).normal(0, 1e-4, 730)
    >>> dvv = pd.Series(synthetic, pd.date_range("2020-01-01", periods=730))
    >>> compare({kind: fit(dvv, {"it": {"type": kind}}) for kind in ("trend", "seasonal")})["preferred"]
    'seasonal'
    """
    if len(fits) < 2:
        raise InputError("a comparison needs at least two models.")
    _require_same_data(fits)
    stats = {name: fit.statistics for name, fit in fits.items()}
    sizes = {name: own["n_parameters"] for name, own in stats.items()}
    closest = min(stats, key=lambda name: stats[name]["rss"])
    n, found = stats[closest]["n"], likelihoods(fits, fits[closest])
    outside = forecast_errors(fits, outside=True)
    worse = clearly_worse(forecast_errors(fits) or outside)
    beaten, notes = _contest(fits, found, worse)
    supported = sorted(set(fits) - set(beaten), key=lambda name: (sizes[name], found.deviances[name], name))
    preferred = next(name for name in supported if name not in worse)
    notes += _forecast_notes(fits, preferred, clearly_worse(outside))
    models = {}
    for name, own in stats.items():
        deviance, counted = found.deviances[name], sizes[name] + 3  # the noise has three parameters
        models[name] = {
            **{key: own[key] for key in ("n_parameters", "r2", "rms", "rss", "variance")},
            "variance_ratio": stats[closest]["variance"] / own["variance"] if own["variance"] else 1.0,
            "aic": own["aic"],
            "bic": own["bic"],
            "aic_effective": deviance + 2 * counted,
            "bic_effective": deviance + float(np.log(found.size)) * counted,
            "deviance": deviance - min(found.deviances.values()),
            **_skill(own),
        }
    tests = []
    for small, large in combinations(sorted(sizes, key=sizes.__getitem__), 2):
        if sizes[small] < sizes[large]:
            plain = f_test(stats[small]["rss"], stats[large]["rss"], sizes[small], sizes[large], n)
            careful = {f"{key}_effective": own for key, own in _test(fits, found, small, large).items()}
            tests.append({"smaller": small, "larger": large, **plain, **careful})
    return {
        "preferred": preferred,
        "decided": len(supported) == 1,
        "supported": supported,
        "forecasts_worse": worse,
        "verdict": _in_words(supported, [name for name in fits if name in beaten], worse, preferred),
        "n": n,
        "n_effective": stats[closest]["n_effective"],
        "models": models,
        "tests": tests,
        "notes": notes,
    }


def _skill(statistics: Mapping[str, Any]) -> dict[str, float]:
    """R² and the RMS error on values that a model was not fitted to, as far as it has any."""
    skill = {key: statistics[key] for key in ("held_back_r2", "held_back_rms") if key in statistics}
    if outside := statistics.get("validation"):
        skill |= {"validation_r2": outside["r2"], "validation_rms": outside["rms"]}
    return skill


def _forecast_notes(fits: Mapping[str, Fit], preferred: str, worse_outside: list[str]) -> list[str]:
    notes = []
    if any("folds" in fit.statistics for fit in fits.values()) and not forecast_errors(fits):
        notes.append("The held-back blocks are not compared. Give all the models the same 'folds'.")
    if preferred in worse_outside:
        notes.append(
            f"'{preferred}' forecasts the data outside the fit clearly worse than another model does. "
            "Those data had no say in the choice, because the models have 'folds'."
        )
    if skill_warnings(fits[preferred].statistics):
        notes.append(f"Even '{preferred}' forecasts worse than the mean.")
    return notes


def _test(fits: Mapping[str, Fit], found: Likelihoods, null: str, rival: str) -> dict[str, Any]:
    """The likelihood ratio as an F-test. A rival that is no larger must gain as much as one parameter."""
    ratio = np.exp(min((found.deviances[null] - found.deviances[rival]) / found.size, 500))
    own, larger = (fits[name].statistics["n_parameters"] for name in (null, rival))
    entries = [*fits[null].parameters.items(), *fits[rival].parameters.items()]
    is_gated = any(".gate." in key and entry["status"] == "fitted" for key, entry in entries)
    level = (GATED_LEVEL if is_gated else LEVEL) / (len(fits) - 1)
    return f_test(float(ratio), 1.0, min(own, larger - 1), larger, found.size, level)


def _contest(fits: Mapping[str, Fit], found: Likelihoods, worse: list[str]) -> tuple[set[str], list[str]]:
    """The models that a rival rules out, and notes on the tests that could not be made or do not count.

    ``worse`` names the models that forecast clearly worse.
    """
    beaten, notes = set(), []
    for null, rival in permutations(fits, 2):
        significant = _test(fits, found, null, rival)["significant"]
        borrowed = [key for key, entry in fits[null].parameters.items() if entry.get("from") == rival]
        has_gate = any(".gate." in key for key in borrowed)
        if borrowed:
            notes.append(
                f"'{null}' takes {', '.join(borrowed)} from '{rival}', and so is not at its own best. "
                + (
                    "With a borrowed gate it cannot be ruled out. "
                    if has_gate
                    else "The test is unfair to it. "
                )
                + f"Remove that from the 'parameters_from' of '{null}'."
            )
        if significant is None:
            notes.append(f"There are too few independent values to test '{null}' against '{rival}'.")
        if not significant or has_gate:
            continue
        likelier = f"'{rival}' is likelier than '{null}', but does not rule it out"
        if rival in worse and null not in worse:
            notes.append(f"{likelier}, because it forecasts clearly worse.")
        elif amplitudes := open_amplitudes(fits[null], fits[rival]):
            notes.append(f"{likelier}, because zero lies within the interval of {listing(amplitudes, 4)}.")
        else:
            beaten.add(null)
    return beaten, notes


def _in_words(supported: list[str], beaten: list[str], worse: list[str], preferred: str) -> str:
    def joined(names: list[str]) -> str:
        *first, last = (f"'{name}'" for name in names)
        return f"{', '.join(first)} and {last}" if first else last

    if len(supported) == 1:
        return f"The data support {joined(supported)}, and rule out {joined(beaten)}."
    text = f"The data cannot tell {joined(supported)} apart."
    if beaten:
        text += f" They rule out {joined(beaten)}."
    if passed_over := [name for name in supported if name in worse]:
        text += f" The forecasts of {joined(passed_over)} are clearly worse, so '{preferred}' is preferred."
    return text


def _require_same_data(fits: Mapping[str, Fit]) -> None:
    def fitted_data(fit: Fit) -> Any:
        whole = fit.dataset["observed"] + fit.dataset.get("subtracted", 0.0)
        return whole.values[fit.dataset["used"].values]

    def period(fit: Fit) -> str:
        days = fit.dataset["time"].values[np.atleast_2d(fit.dataset["used"]).any(axis=0)].astype("M8[D]")
        return f"{fit.statistics['n']} values from {days[0]} to {days[-1]}"

    (first, one), *others = fits.items()
    for name, other in others:
        mine, theirs = fitted_data(one), fitted_data(other)
        is_same = mine.shape == theirs.shape and np.allclose(mine, theirs, rtol=0, atol=1e-12)
        if not is_same or one.statistics["weighted"] != other.statistics["weighted"]:
            raise InputError(
                f"'{first}' and '{name}' were not fitted to the same values with the same weights, so their "
                "misfits cannot be compared. Give them the same measurement, 'fit' and 'weighted'. They "
                f"were fitted to {period(one)}, and to {period(other)}."
            )
