"""For each set of real records: run its study, and compare the result with the answer from elsewhere."""

import json
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from tests.support import codaflow

YEAR = np.timedelta64(31_557_600, "s")


class Row(NamedTuple):
    """One line of the scoreboard. ``verdict`` is what codaflow itself says of its result."""

    records: str
    answer: str
    result: str
    verdict: str
    agrees: bool


def run(folder, name, *files):
    """Make only these results of a study, and return its folder of results."""
    codaflow(folder, "run", f"{name}.yaml", *(f"results/{name}/{file}" for file in files))
    return folder / "results" / name


def verdict_of(dvv):
    causes = dict.fromkeys(f"`{doubt['cause']}`" for doubt in json.loads(dvv.attrs["doubts"]))
    return dvv.attrs["verdict"] + (f": {', '.join(causes)}" if causes else "")


def fit_line(answer, ours):
    """The correlation coefficient and the slope of ours against the answer, at their common times."""
    both = pd.concat([answer, ours], axis=1, sort=True).dropna().to_numpy().T
    return np.corrcoef(both)[0, 1], np.polyfit(*both, 1)[0]


def against_published(folder, dvv, station):
    """A stack's middle is compared with that of the authors' trailing 90 days."""
    published = pd.read_csv(
        folder / f"data/california/published/{station}.csv", index_col=0, parse_dates=True
    )
    answer = published["DVV"].shift(-45, freq="D") / 100
    of_station = dvv.sel(station=station)
    ours = of_station["station_dvv"].where(of_station["station_flag"] == 0).to_series()
    return fit_line(answer, ours.shift(round(dvv.attrs["stack_seconds"] / 2), freq="s"))


def california(folder):
    results = run(folder, "california", "dvv/LAF.nc", "dvv/LJR.nc")
    for code in ("LJR", "LAF"):
        dvv = xr.load_dataset(results / "dvv" / f"{code}.nc")
        r, slope = against_published(folder, dvv, f"CI.{code}")
        yield Row(
            f"`california`, {code}, the paper's recipe",
            "The published dv/v: r ≥ 0.9, slope 0.8 to 1.25",
            f"r = {r:.2f}, slope {slope:.2f}",
            verdict_of(dvv),
            r >= 0.9 and 0.8 <= slope <= 1.25,
        )


def california_init(folder):
    codaflow(folder, "init", "data/california", "--output", "unedited.yaml")
    dvv = xr.load_dataset(run(folder, "unedited", "dvv/coda.nc") / "dvv" / "coda.nc")
    recipe = "{:g}-{:g} Hz, {coda_start:g}-{coda_end:g} s".format(*dvv.attrs["band"], **dvv.attrs)
    for code in ("LJR", "LAF"):
        r, slope = against_published(folder, dvv, f"CI.{code}")
        yield Row(
            f"`california`, {code}, as `init` writes it",
            "The published dv/v: r ≥ 0.7",
            f"r = {r:.2f}, slope {slope:.2f}, at {recipe}",
            verdict_of(dvv),
            r >= 0.7,
        )


def reykjanes(folder):
    results = run(folder, "reykjanes", "dvv/corrected.nc", "dvv/uncorrected.nc")
    dvv = xr.load_dataset(results / "dvv" / "corrected.nc")
    drifts = []
    for name, errors in zip(dvv["station_pair"].values, dvv["clock_error"].values, strict=True):
        known = np.isfinite(errors)
        years = (dvv["time"].values[known] - dvv["time"].values[0]) / YEAR
        drift = np.polyfit(years, errors[known], 1)[0] if known.sum() > 2 else np.nan
        drifts.append(drift if name.endswith("O20") else -drift)
    drifts = np.array(drifts) * np.sign(np.nanmedian(drifts))
    yield Row(
        "`reykjanes`, with `correct_clock`",
        "O20's clock drifts by 4.65 s a year: 4.3 to 5.3 on each pair",
        f"{drifts.min():.2f} to {drifts.max():.2f} s a year on {len(drifts)} pairs",
        verdict_of(dvv),
        len(drifts) == 5 and drifts.min() >= 4.3 and drifts.max() <= 5.3,
    )
    dvv = xr.load_dataset(results / "dvv" / "uncorrected.nc")
    clocks = [doubt["text"] for doubt in json.loads(dvv.attrs["doubts"]) if doubt["cause"] == "clock"]
    is_named = any("O20" in text for text in clocks)
    yield Row(
        "`reykjanes`, without it",
        "The doubt is `clock`, at O20",
        "O20's clock is named" if is_named else "O20's clock is not named",
        verdict_of(dvv),
        is_named,
    )


def bridge(folder):
    dvv = xr.load_dataset(run(folder, "bridge", "dvv/mode.nc") / "dvv" / "mode.nc")
    mode = pd.read_csv(folder / "data/bridge/first_mode.csv", index_col=0, parse_dates=True)["frequency"]
    r, slope = fit_line(mode / mode.mean() - 1, dvv["dvv"].where(dvv["flag"] == 0).to_series())
    yield Row(
        "`bridge`",
        "The first mode's frequency, from spectra: r ≥ 0.95, slope 0.9 to 1.1",
        f"r = {r:.3f}, slope {slope:.2f}",
        verdict_of(dvv),
        r >= 0.95 and 0.9 <= slope <= 1.1,
    )


def wellington(folder):
    curve = pd.read_csv(run(folder, "wellington", "site/dispersion.csv") / "site" / "dispersion.csv")
    answer = pd.read_csv(folder / "data/wellington/geopsy_dispersion.csv")
    off = np.abs(curve["phase_velocity"] / answer["phase_velocity"] - 1)
    yield Row(
        "`wellington`",
        "The authors' f-k curve: within 7 % in the median, and 16 % at worst",
        f"{100 * off.median():.1f} %, and {100 * off.max():.1f} %",
        f"{curve['resolved'].sum()} of {len(curve)} frequencies resolved",
        off.notna().all() and off.median() < 0.07 and off.max() < 0.16,
    )


def flagged(fit):
    """The parameters that a model flags, as its verdict."""
    flags = [
        f"`{key}` {', '.join(entry['flags'])}" for key, entry in fit["parameters"].items() if entry["flags"]
    ]
    return "; ".join(flags) or "no parameter is flagged"


def utah(folder):
    by_pastas = {"CTU": 0.901, "SRU": 0.904, "MPU": 0.771, "PNSU": 0.581}
    results = run(folder, "utah", *(f"models/weather_{station}.json" for station in by_pastas))
    for station, answer in by_pastas.items():
        fit = json.loads((results / "models" / f"weather_{station}.json").read_text("utf-8"))
        r2 = fit["statistics"]["r2"]
        yield Row(
            f"`utah`, {station}",
            f"R² of pastas 2.0, {answer}, less at most 0.01",
            f"R² = {r2:.3f}",
            flagged(fit),
            r2 >= answer - 0.01,
        )


def as_published(folder, table):
    """Our values in the authors' units: percent, for each forcing less its mean and over its largest size."""
    rows = {}
    for station, fit in table.iterrows():
        # Four tables name their columns differently, and all have them in the same order.
        forcings = pd.read_csv(folder / f"data/utah-network/INTERP_{station}.csv").iloc[:, 3:5]
        air, soil = (forcings - forcings.mean()).abs().max()
        rows[station] = {
            "B": 100 * fit["soil.sensitivity"] * soil,
            "C": 100 * fit["heat.sensitivity"] * air,
            "tshift": fit["heat.lag"],
        }
    return pd.DataFrame(rows).T


def utah_network(folder):
    results = run(folder, "utah-network", "models/stations/weather.csv", "figures/models/weather/map.png")
    table = pd.read_csv(results / "models/stations/weather.csv", index_col="station")
    published = pd.read_csv(folder / "data/utah-network/published.csv", index_col="station")
    ours, flags = as_published(folder, table), table["flags"].fillna("")
    names = {"B": "soil.sensitivity", "C": "heat.sensitivity", "tshift": "heat.lag"}
    for name, key in names.items():
        # Where the authors' C is zero, their lag has no effect on their model.
        answer = published[name][published["C"] > 1e-3] if name == "tshift" else published[name]
        r, slope = fit_line(answer, ours[name])
        result = f"r = {r:.2f}, slope {slope:.2f}"
        if len(answer) < len(published):
            result += (
                f"; with the stations whose C is zero, r = {fit_line(published[name], ours[name])[0]:.2f}"
            )
        yield Row(
            f"`utah-network`, `{key}`",
            f"The authors' {name} at {len(answer)} of {len(published)} stations: r ≥ 0.9",
            result,
            f"Flagged at {flags.str.contains(key).sum()} stations",
            r >= 0.9 and ours[name].count() == len(published),
        )


def mexico_city(folder):
    results = run(folder, "mexico-city", "models/healing.json")
    fit = json.loads((results / "models" / "healing.json").read_text("utf-8"))
    r2, parameters = fit["statistics"]["r2"], fit["parameters"]
    drop = parameters["damage.drop.2017-09-19T18:14:40"]
    yield Row(
        "`mexico-city`",
        "An independent fit: R² ≥ 0.939, a drop in 2017, and no bound on τ_max",
        f"R² = {r2:.3f}, a drop of {100 * drop['low']:.1f} to {100 * drop['high']:.1f} %",
        flagged(fit),
        r2 >= 0.939 and drop["low"] > 0 and "unconstrained" in parameters["damage.tau_max"]["flags"],
    )


SETS = {
    "california": california,
    "california-init": california_init,
    "reykjanes": reykjanes,
    "bridge": bridge,
    "wellington": wellington,
    "utah": utah,
    "utah-network": utah_network,
    "mexico-city": mexico_city,
}
