"""The shear-velocity profile that an inversion's chains agree on."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from codaflow.core.timeseries import Array
from codaflow.results.outcome import Outcome, variable
from codaflow.site.forward import phase_velocity
from codaflow.study.layers import Layers

log = logging.getLogger(__name__)

STALL = 5.0  # a chain whose median log-likelihood is so far below the best has stalled
AGREEMENT = 1.2  # the largest R-hat of chains that agree
_CELLS = 100
_INTERVAL = (2.5, 50, 97.5)
_FITTED = ("fitted_low", "fitted", "fitted_high")


def stalled(log_likelihood: Array) -> NDArray[np.bool_]:
    """Of (chain, sample). A difference is used: a percentage of a log-likelihood would depend on the
    units."""
    medians = np.median(log_likelihood, axis=1)
    return np.asarray(medians < medians.max() - STALL)


def velocity_at(depth: float, interfaces: Array, vs: Array) -> Array:
    """Of profiles whose last axis is the layer."""
    return np.take_along_axis(vs, np.sum(interfaces <= depth, axis=-1, keepdims=True), axis=-1)[..., 0]


def r_hat(values: Array) -> float:
    """Gelman and Rubin's ratio for (chain, sample), each chain split in two. It is 1 if all agree."""
    halves = values[:, : values.shape[1] // 2 * 2].reshape(2 * len(values), -1)
    return float(np.sqrt(1 + halves.mean(axis=1).var(ddof=1) / max(halves.var(axis=1).mean(), 1e-30)))


def merge_chains(curve: xr.Dataset, chains: Sequence[xr.Dataset], truth: Layers | None = None) -> xr.Dataset:
    """The posterior of the chains that did not stall, with the curve and each chain's best fit to it."""
    every = xr.concat(list(chains), "chain")
    dropped = stalled(every.log_likelihood.values)
    kept = every.isel(chain=~dropped)
    edges = np.linspace(0, curve.attrs["prior_depth"][1], _CELLS + 1)
    depths = (edges[1:] + edges[:-1]) / 2
    interfaces, vs = kept.interfaces.values, kept.vs.values
    rows = []
    for depth in depths:
        values = velocity_at(depth, interfaces, vs)
        rows.append([values.mean(), values.std(), *np.percentile(values, _INTERVAL), r_hat(values)])
    mean, spread, low, median, high, agreement = np.transpose(rows)
    counts = np.histogram(interfaces[np.isfinite(interfaces)], edges)[0] / kept.noise.size
    variables = {
        "vs_mean": variable("depth", mean, "m/s", "mean shear velocity"),
        "vs_median": variable("depth", median, "m/s", "median shear velocity"),
        "vs_std": variable("depth", spread, "m/s", "standard deviation of the shear velocity"),
        "vs_low": variable("depth", low, "m/s", "lower end of its 95 % interval"),
        "vs_high": variable("depth", high, "m/s", "upper end of its 95 % interval"),
        "interfaces": variable("depth", counts, "1", "mean number of interfaces in the depth's cell"),
        "r_hat": variable("depth", agreement, "1", "disagreement of the chains on the shear velocity"),
        "layers": variable("sample", np.isfinite(vs).sum(axis=-1).ravel(), "1", "number of layers"),
        "stalled": variable("chain", dropped, None, "whether the chain was dropped"),
        "log_likelihood": variable(
            "chain", every.log_likelihood.median("sample"), "1", "median log-likelihood"
        ),
        "acceptance": every.acceptance.variable,
    }
    for name in ("vp_vs", "noise"):
        variables[name] = "sample", kept[name].values.ravel(), kept[name].attrs
    if "predicted" in every:
        best = every.predicted.isel(sample=every.log_likelihood.argmax("sample"))
        variables["best_fit"] = variable(("chain", "point"), best, "m/s", "each chain's best curve")
        # Each sample fits the curve, but their median need not.
        own = phase_velocity(
            curve.frequency.values, edges[1:], np.append(median, median.max()), float(kept.vp_vs.median())
        )
        own = np.full(curve.sizes["point"], np.nan) if own is None else own
        variables["median_fit"] = variable("point", own, "m/s", "phase velocity of the median profile")
        # By the Bayesian information criterion: a layer has two parameters.
        score = kept.log_likelihood - kept.vs.count("layer") * np.log(curve.sizes["point"])
        chosen = kept.isel(score.argmax(...))
        layered = [velocity_at(depth, chosen.interfaces.values, chosen.vs.values) for depth in depths]
        variables["vs_best"] = variable("depth", layered, "m/s", "shear velocity of the best simple sample")
        variables["simple_fit"] = variable("point", chosen.predicted, "m/s", "phase velocity of vs_best")
        fits = np.percentile(kept.predicted.values, _INTERVAL, axis=(0, 1))
        for name, percent, values in zip(_FITTED, _INTERVAL, fits, strict=True):
            meaning = f"{percent:g}th percentile of the samples' curves"
            variables[name] = variable("point", values, "m/s", meaning)
    if truth:
        true = np.array(truth.vs)[np.searchsorted(truth.interfaces, depths, "right")]
        variables["true_vs"] = variable("depth", true, "m/s", "true shear velocity")
    profile = curve.assign_coords(depth=variable("depth", depths, "m", "depth")).assign(variables)
    return profile.assign_attrs(true_vp_vs=truth.vp_vs) if truth else profile


def summarise(profile: xr.Dataset) -> dict[str, Any]:
    """``parameters`` with 95 % intervals, ``statistics``, and ``warnings`` about what not to trust."""
    parameters = {}
    for name, unit in (("layers", "1"), ("vp_vs", "1"), ("noise", "m/s")):
        low, value, high = np.percentile(profile[name], _INTERVAL, method="nearest")
        parameters[name] = {"value": value, "low": low, "high": high, "unit": unit}
    chains, dropped = profile.sizes["chain"], int(profile.stalled.sum())
    statistics = {"chains": chains, "stalled": dropped, "samples": profile.sizes["sample"]}
    numbers: dict[str, float] = {"r_hat": float(profile.r_hat.max()), "n": profile.sizes["point"]}
    warnings = []
    if dropped >= chains / 2:
        warnings.append(f"{dropped} of {chains} chains stalled: raise iterations.")
    if numbers["r_hat"] > AGREEMENT:
        warnings.append(f"The chains disagree (R-hat {numbers['r_hat']:.2f}): raise iterations.")
    if "fitted" in profile:
        residual = (profile.fitted - profile.observed).values
        numbers["rms"] = np.sqrt(np.mean(residual**2))
        numbers["relative_rms"] = np.sqrt(np.mean((residual / profile.observed.values) ** 2))
        numbers["median_profile_rms"] = np.sqrt(np.mean((profile.median_fit - profile.observed).values ** 2))
        numbers["best_profile_rms"] = np.sqrt(np.mean((profile.simple_fit - profile.observed).values ** 2))
        if parameters["noise"]["value"] > 0.8 * profile.attrs["prior_noise"][1]:
            warnings.append("The noise is near the top of its prior: check the curve, and widen vs or noise.")
    else:
        warnings.append("The data are switched off: this is the prior.")
    priors = {
        name.removeprefix("prior_"): value for name, value in profile.attrs.items() if name[:6] == "prior_"
    }
    return {
        "parameters": parameters,
        "statistics": statistics | numbers,
        "priors": priors,
        "warnings": warnings,
    }


def write_profile(profile: xr.Dataset, outputs: Any, settings: dict[str, Any]) -> None:
    """``outputs`` has the paths ``netcdf``, ``csv`` and ``json``."""
    summary = summarise(profile)
    log.info("%(stalled)d of %(chains)d chains stalled and were dropped.", summary["statistics"])
    for warning in summary["warnings"]:
        log.warning(warning)
    noted = profile.assign_attrs(warnings=" ".join(summary["warnings"]))
    columns = ("depth", "vs_mean", "vs_median", "vs_std", "vs_low", "vs_high", "interfaces", "vs_best")
    table = {name: profile[name].values for name in columns if name in profile}
    Outcome(noted, table, summary=summary).write(outputs, "Shear-velocity profile", settings)
