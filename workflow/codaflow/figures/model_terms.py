"""What lies behind single terms: the relaxation function, and heat that diffuses into the ground."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from codaflow.core.times import YEAR
from codaflow.figures import style
from codaflow.figures.model_parts import drawn_times, summary_of
from codaflow.figures.style import Drawn
from codaflow.figures.truth import true_values

_FACTORS = (0.01, 0.1, 1, 10)
_BINS = 73


def _first_term(summary: dict[str, Any], kind: str) -> str:
    return next(name for name, own in summary["terms"].items() if own == kind)


def draw_relaxation(name: str, model: xr.Dataset, truth: xr.Dataset | None) -> Drawn:
    from codaflow.core.relaxation import relaxation  # slow to import, and only this view needs it

    summary = summary_of(model)
    term = _first_term(summary, "relaxation")
    values = {key: entry["value"] for key, entry in summary["parameters"].items()}
    shortest = values[f"{term}.tau_min"]
    longest = next(value for key, value in values.items() if key.startswith(f"{term}.tau_max"))
    figure = style.new_figure(3.0)
    days = np.geomspace(shortest / 1000, 100 * longest, 300)
    colours = style.shades(len(_FACTORS), 0.85, 0.05)
    for axes, which, other in zip(
        figure.subplots(1, 2, sharey=True), ("max", "min"), ("min", "max"), strict=True
    ):
        for factor, colour in zip(_FACTORS, colours, strict=True):
            taus = {"min": shortest, "max": longest}
            taus[which] *= factor
            if taus["min"] < taus["max"]:
                curve, label = (
                    -relaxation(days, taus["min"], taus["max"]),
                    f"{float(f'{taus[which]:.3g}'):g} d",
                )
                axes.semilogx(days, curve, color=colour, linewidth=2 if factor == 1 else 1, label=label)
        axes.legend(title=f"τ$_{{{which}}}$", loc="lower right")
        axes.set(
            title=f"τ$_{{{other}}}$ = {float(f'{taus[other]:.3g}'):g} d",
            xlabel="Time after the event (d)",
            xmargin=0,
        )
    figure.axes[0].set_ylabel("−R(t)")
    return figure, (
        f"How the relaxation function depends on its longest and shortest times. The bold curve is for "
        f"the term {term} in the model {name}."
    )


def draw_thermal(name: str, model: xr.Dataset, truth: xr.Dataset | None) -> Drawn:
    summary, model = summary_of(model), model.isel(measurement=0, missing_dims="ignore")
    term, time = _first_term(summary, "thermal"), drawn_times(model)
    figure = style.new_figure(5.4)
    axes = figure.subplot_mosaic("aaa;bcc", height_ratios=(1, 1.5))
    surface, profiles = model[f"{term}.forcing"].values, model[f"{term}.profile"]
    axes["a"].plot(time, surface, color=style.GREY, linewidth=0.5, rasterized=True)
    colours = style.shades(len(profiles), 0.9, 0)
    for profile, colour in zip(profiles, colours, strict=True):
        at = int(profile[f"{term}.interval"])
        axes["a"].plot(time[at], surface[at], "o", color=colour, markersize=5, markeredgecolor=style.BLACK)
        axes["b"].plot(profile, model[f"{term}.level"], color=colour, label=str(time[at])[:10])
    axes["a"].set(title="(a) Surface", xlabel="Time (UTC)", ylabel="Temperature (°C)", xlim=time[[0, -1]])
    depth, lag = (summary["parameters"][f"{term}.{key}"]["value"] for key in ("depth", "annual_lag"))
    axes["b"].axhline(depth, color=style.VERMILION, label=f"term: {depth:.3g} m")
    if (true := true_values(truth).get(f"{term}.depth")) is not None:
        axes["b"].axhline(true, **style.TRUTH)
    axes["b"].set(title="(b) In the ground", xlabel="Temperature less its mean (K)", ylabel="Depth (m)")
    axes["b"].set_ylim(float(model[f"{term}.level"][-1]), 0)
    figure.legend(*axes["b"].get_legend_handles_labels(), loc="outside upper center", ncols=4)

    day = (time - time[0].astype("datetime64[Y]")) / np.timedelta64(1, "D") % YEAR
    alone = 100 * (model["residual"] + model[term]).values
    behind = axes["c"].twinx()
    warmest = _cycle(behind, day, surface, style.VERMILION)
    fastest = _cycle(axes["c"], day, alone, style.BLUE)
    late = (fastest - warmest + YEAR / 4) % (YEAR / 2) - YEAR / 4
    title = f"(c) Mean year: dv/v is {late:.1f} d late" if np.isfinite(late) else "(c) Under a year of data"
    axes["c"].set(title=title, xlabel="Day of the year", xlim=(0, YEAR))
    axes["c"].set_ylabel("dv/v less other terms (%)", color=style.BLUE)
    behind.set_ylabel("Temperature less its mean (K)", color=style.VERMILION)
    return figure, (
        f"The term {term} of the model {name}. (a) The surface temperature, with the days whose profiles (b) "
        f"shows. (c) The mean annual cycles, with sinusoids dashed. At the term's depth the annual wave is "
        f"{lag:.1f} d late."
    )


def _cycle(axes: Axes, day: Any, values: Any, colour: str) -> float:
    """Draws a series' mean year and its sinusoid, and gives the day on which that peaks."""
    day, values = day[np.isfinite(values)], values[np.isfinite(values)]
    bins = (day / YEAR * _BINS).astype(int)
    counts, middle = np.bincount(bins, minlength=_BINS), (np.arange(_BINS) + 0.5) * YEAR / _BINS
    means = np.bincount(bins, values - values.mean(), _BINS) / np.where(counts, counts, np.nan)
    axes.plot(middle, means, color=colour)
    if (counts > 0).mean() < 0.8:
        return np.nan
    angle = 2 * np.pi * day / YEAR
    design = np.column_stack([np.ones(len(day)), np.cos(angle), np.sin(angle)])
    level, cosine, sine = np.linalg.lstsq(design, values - values.mean())[0]
    peak = np.arctan2(sine, cosine) * YEAR / (2 * np.pi)
    wave = level + np.hypot(cosine, sine) * np.cos(2 * np.pi * (middle - peak) / YEAR)
    axes.plot(middle, wave, "--", color=colour, linewidth=0.8)
    return float(peak)
