"""The change of shear velocity against depth and time, from dv/v at several frequencies."""

import json
from typing import Any

import numpy as np
import xarray as xr

from codaflow.analyses.depth.bands import Bands
from codaflow.analyses.depth.inversion import DepthInversion
from codaflow.analyses.depth.settings import Depth
from codaflow.analyses.inputs import Inputs
from codaflow.core.timeseries import Array
from codaflow.results import store
from codaflow.results.outcome import Outcome, variable
from codaflow.study.layers import Ground

_POOR_FIT = 2.0  # errors


def compute(settings: Depth, inputs: Inputs) -> Outcome:
    """``dvs`` and its errors as (depth, time), as fractions; the kernels, the resolution and a verdict."""
    from codaflow.site.depth_kernels import depth_kernels  # disba takes a second to import

    bands = Bands(settings, inputs)
    interfaces, vs, vp_vs = _ground(settings, inputs)
    edges, offset, by_frequency, _ = depth_kernels(bands.frequencies, interfaces, vs, vp_vs)
    kernel = bands.weights @ by_frequency
    log_depths = np.log((edges[1:] + edges[:-1]) / 2 + offset)
    rows = np.flatnonzero(np.isfinite(bands.dvv).any(axis=1))
    # If the bands fit poorly, their errors are raised by the misfit, and the inversion is done once more.
    scale = 1.0
    for _ in range(2):
        errors = scale * bands.error[rows]
        inversion = DepthInversion(kernel, log_depths, bands.dvv[rows], errors, bands.correlation())
        section = inversion.solve()
        # With few bands the fit can be perfect, and then says nothing about the errors.
        freedom = max(section.freedom.sum(), 0.3 * len(rows))
        misfit = float(np.sqrt(section.squares.sum() / freedom))
        if scale > 1 or misfit < 1.2:
            break
        scale = misfit
    resolved = section.resolved.mean(axis=0) >= 0.5
    section = section._replace(resolved=section.resolved & resolved)

    def over_time(dim: str, values: Array, meaning: str) -> Any:
        whole = np.full((values.shape[1], len(bands.time)), np.nan, np.float32)
        whole[:, rows] = (np.where(section.resolved, values, np.nan) if dim == "depth" else values).T
        return variable((dim, "time"), whole, "1", meaning)

    middles = np.exp(log_depths) - offset
    variables = {
        "dvs": over_time("depth", section.change, "relative change of shear velocity"),
        "dvs_error": over_time("depth", section.error, "standard error, with what the smoothing hides"),
        "dvs_noise_error": over_time("depth", section.noise, "standard error from the errors of dv/v alone"),
        "observed": over_time("band", bands.dvv[rows], "dv/v"),
        "fitted": over_time("band", section.fitted, "dv/v that the section predicts"),
        "resolved": variable("depth", resolved, None, "whether the depth is resolved at most times"),
        "resolution": variable(("depth", "true_depth"), inversion.resolution(), "1", "weight in the result"),
        "kernel": variable(("band", "depth"), kernel, "1", "dv/v for a unit change in the cell"),
        "frequency": variable("band", bands.weights @ bands.frequencies, "Hz", "mean frequency"),
        "top": variable("depth", edges[:-1], "m", "top of the cell"),
        "bottom": variable("depth", edges[1:], "m", "bottom of the cell"),
        "vs": variable("depth", vs[np.searchsorted(interfaces, middles)], "m/s", "shear velocity"),
    }
    coords = {key: variable(key, middles, "m", "depth", positive="down") for key in ("depth", "true_depth")}
    coords |= {"time": variable("time", bands.time, None, "start of the stack")}
    attrs = {"stack_seconds": bands.step, "prior_size": inversion.size, "prior_length": inversion.length}
    dataset = xr.Dataset(
        variables, {**coords, "band": np.array(bands.labels)}, attrs | {"misfit": scale * misfit}
    )
    findings = _judged(dataset, bands.doubts, scale)
    table = dataset[["dvs", "dvs_error", "dvs_noise_error"]].to_dataframe(["time", "depth"])
    return Outcome(dataset, table.dropna().reset_index(), findings)


def _ground(settings: Depth, inputs: Inputs) -> tuple[Array, Array, float]:
    """Interfaces, shear velocities and Vp/Vs. Planning has read any table of layers."""
    layers = settings.layers
    if isinstance(layers, Ground):
        return np.array(layers.interfaces, float), np.array(layers.vs, float), layers.vp_vs
    assert settings.profile
    profile = store.load(inputs.path("profile", settings.profile))
    depths, vs = profile["depth"].values, profile["vs_median"].values
    # A half-space slower than the ground above it would trap no wave.
    interfaces, vs = np.r_[(depths[1:] + depths[:-1]) / 2, depths[-1]], np.r_[vs, vs.max()]
    inputs.notes.append(
        f"The profile '{settings.profile}' ends at {depths[-1]:.3g} m. Below, its highest Vs is assumed."
    )
    return interfaces, vs, float(profile["vp_vs"].median())


def _judged(result: xr.Dataset, doubts: list[dict[str, Any]], scale: float) -> list[str]:
    """Adds the verdict to the result, and returns the findings."""
    resolved = result.isel(depth=result["resolved"].values)
    causes = []
    if scale > _POOR_FIT:
        text = (
            f"The bands differ by {scale:.1f} errors from any smooth change with depth, and the errors were "
            "raised by that factor. The coda may not be Rayleigh waves: try an earlier one, or other layers."
        )
        causes.append(("disagreement", text))
    if not resolved.sizes["depth"]:
        causes.append(("noise", "No depth is resolved. Widen the range of frequencies, or set smooth."))
    start, end = (f"{time}Z" for time in np.datetime_as_string(result["time"].values[[0, -1]], "s"))
    doubts = [
        {"cause": cause, "text": text, "start": start, "end": end, "size": None} for cause, text in causes
    ] + doubts
    verdict = "doubtful" if doubts else "sound"
    if not resolved.sizes["depth"]:
        verdict = "unusable"
    result.attrs |= {"verdict": verdict, "doubts": json.dumps(doubts)}
    findings = [
        f"The section is {verdict.upper() if doubts else verdict}.",
        *(doubt["text"] for doubt in doubts),
    ]
    if not resolved.sizes["depth"]:
        return findings
    findings.append(
        f"It is resolved from {_metres(resolved['top'][0])} to {_metres(resolved['bottom'][-1])} m."
    )
    spread, noise = resolved["dvs"].std("time"), np.sqrt((resolved["dvs_noise_error"] ** 2).mean("time"))
    if not (spread > 1.5 * noise).any():
        return [*findings, "At no depth does the shear velocity vary by clearly more than its noise."]
    if spread.min() > 0.6 * spread.max():
        return [*findings, f"Vs varies about alike at all these depths, by {100 * spread.mean():.2g} % RMS."]
    at = int(np.argmax((spread**2 - noise**2).values))
    most = f"The shear velocity varies most at {_metres(resolved['depth'][at])} m"
    return [*findings, f"{most}: by {100 * spread[at]:.2g} % RMS, with a noise of {100 * noise[at]:.2g} %."]


def _metres(depth: Any) -> str:
    return f"{float(f'{float(depth):.2g}'):g}"
