"""Scores of the synthetic trials, and the targets that they miss."""

import json
import warnings
from dataclasses import asdict

import numpy as np
import pandas as pd

from codaflow.errors import InputError
from codaflow.measure import measure
from codaflow.models import fit
from tests.measure.medium import gain_of

LEGEND = """\
coh: the median coherence that codaflow states. good: the share of values without a flag, which are scored.
gain: measured over true change, with its standard error. scatter: of one value at unit gain, in %.
ratio: real over stated error. d.gain, d.other: runs doubted for gain, and for other causes.
stated: the mean stated gain; holds: runs whose interval holds the twins' gain.
covers: runs whose fitted seasonal amplitude has the truth in its 95 % interval.
Then, where they apply: the lowest and highest gain of frequency_dvv, the gain of clock errors, and the share
of a drop that comes in its own day (jump) and within three days (jump3)."""


def measured(correlations, **settings):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "dv/v is")
        return measure(correlations, **settings)


def good_values(result, prefix=""):
    return result[f"{prefix}dvv"].where(result[f"{prefix}flag"] == 0).values


def gain_or_nan(up, down, truth):
    return gain_of(up, down, truth) if np.isfinite(up - down).sum() >= 4 else np.nan


def scores(cell, seed):
    """One run's scores. The twin serves only for the gains."""
    site, correlations = cell.twins(seed)
    up, down = (measured(twin, **cell.settings()) for twin in correlations)
    truth = cell.smoothed(site.truth)
    dvv, twin_dvv = good_values(up), good_values(down)
    is_good = np.isfinite(dvv)
    causes = {doubt["cause"] for doubt in json.loads(up.attrs["doubts"])}
    row = {
        "coh": float(up["coherence"].median()),
        "good": is_good.mean(),
        "gain": gain_or_nan(dvv, twin_dvv, truth),
        "d.gain": "gain" in causes,
        "causes": sorted(causes - {"gain"}),
    }
    if np.isfinite(row["gain"]):
        row["noise"] = np.nanvar(dvv - row["gain"] * truth, ddof=2)
        row["real"] = np.nanvar(dvv - truth, ddof=1)
        row["error"] = np.mean(up["dvv_error"].values[is_good] ** 2)
    if np.isfinite(up.attrs.get("gain", np.nan)):
        low, high = up.attrs["gain_low"], up.attrs["gain_high"]
        row |= {"stated": up.attrs["gain"], "holds": low <= row["gain"] <= high}
    if cell.change == "drop":
        change = (down["dvv"] - up["dvv"]).values / 2 / site.drop
        day = site.days // 2
        row |= {"jump": change[day] - change[day - 1], "jump3": change[day + 1] - change[day - 2]}
    else:
        row["covers"] = amplitude_is_covered(up, site)
    if cell.change == "clock":
        # The first station's delay moves the correlations of its two links to earlier lags.
        shift = -cell.smoothed(site.delay)
        links = zip(up["clock_error"].values[:2], down["clock_error"].values[:2], strict=True)
        row["clock"] = np.mean([gain_or_nan(*link, shift) for link in links])
    if cell.method == "wavelet":
        bands = zip(good_values(up, "frequency_"), good_values(down, "frequency_"), strict=True)
        row["by_frequency"] = [gain_or_nan(*band, truth) for band in bands]
    return row


def amplitude_is_covered(result, site):
    """False too if codaflow refuses the fit."""
    try:
        model = fit(result, {"cycle": {"type": "seasonal", "period": f"{site.days}d"}})
    except InputError:
        return False
    amplitude = model.parameters["cycle.amplitude"]
    return amplitude["low"] <= site.seasonal <= amplitude["high"]


def summary(cell, runs):
    """A cell's line of the table, from its runs (a DataFrame of ``scores``)."""
    runs = runs.reindex(columns=runs.columns.union(["noise", "real", "error"]))
    gain = runs["gain"].mean()
    line = asdict(cell) | {
        "coh": runs["coh"].mean(),
        "good": runs["good"].mean(),
        "gain": gain,
        "±": runs["gain"].sem(),
        "scatter": 100 * np.sqrt(runs["noise"].mean()) / gain,
        "ratio": np.sqrt(runs["real"].mean() / runs["error"].mean()),
        "runs": len(runs),
        "d.gain": runs["d.gain"].sum(),
        "d.other": runs["causes"].map(bool).sum(),
        "causes": ",".join(sorted(set().union(*runs["causes"]))),
    }
    line |= {name: runs[name].mean() for name in ("stated", "clock", "jump", "jump3") if name in runs}
    line |= {name: runs[name].sum() for name in ("holds", "covers") if name in runs}
    if "by_frequency" in runs:
        gains = pd.DataFrame(list(runs["by_frequency"])).mean()
        line |= {"f.low": gains.min(), "f.high": gains.max()}
    return line | {"misses": ",".join(misses(line))}


def is_true_size(line, name="gain"):
    return abs(line[name] - 1) <= (0.07 if line["sources"] == "white" else 0.15)


def misses(line):
    """The targets that a cell misses. A gain out of range is no miss if 9 of 10 runs are doubted for it."""
    is_warned = line["d.gain"] >= 0.9 * line["runs"]
    for name in ("gain", "f.low", "f.high", "clock"):
        if name in line and not is_true_size(line, name) and not is_warned:
            yield name
    if line["sources"] == "white" and is_true_size(line) and line["d.gain"] > 0:
        yield "false doubt"
    if not 0.8 <= line["ratio"] <= 1.25 and not is_warned:
        yield "ratio"
    if line.get("covers", np.inf) < 0.9 * line["runs"] and not is_warned:
        yield "covers"


def totals(table):
    """Sentences on all the cells of a table of ``summary`` lines."""
    table = table.reindex(columns=table.columns.union(["covers", "holds", "stated"]))
    is_true = table.apply(is_true_size, axis=1)
    for name, is_chosen in (("within", is_true), ("outside", ~is_true)):
        cells = table[is_chosen]
        fitted = cells.dropna(subset="covers")
        yield (
            f"Gain {name} its target: {len(cells)} cells, {cells['runs'].sum()} runs. "
            f"Doubted for gain: {cells['d.gain'].sum()}; for other causes: {cells['d.other'].sum()}. "
            f"The stated gain holds in {cells['holds'].sum():.0f}. "
            f"The amplitude is covered in {fitted['covers'].sum():.0f} of {fitted['runs'].sum()}."
        )
