"""A model against time: data and fit, each term with its forcing, the residual, and the forecast."""

from collections.abc import Callable
from functools import partial
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from codaflow.core.times import last_day
from codaflow.figures import style
from codaflow.figures.model_parts import (
    draw_margin,
    drawn_times,
    shade_fit_period,
    summary_of,
    while_observed,
)
from codaflow.figures.quantities import labelled
from codaflow.figures.style import BLACK, BLUE, COLOURS, DVV_LABEL, GREEN, GREY, Drawn, legend_above, plain
from codaflow.figures.truth import draw_truth, true_term
from codaflow.results.skill import beside_r2, skills


def draw_fit(name: str, model: xr.Dataset, truth: xr.Dataset | None) -> Drawn:
    model, summary = while_observed(model), summary_of(model)
    each = _each_measurement(model)
    rows: list[tuple[float, Callable[[Axes], None]]] = []
    for number, (label, one) in enumerate(each.items()):
        statistics = summary["statistics"].get("measurements", {}).get(label, summary["statistics"])
        title = f"{label or name}: R² = {statistics['r2']:.3f}{beside_r2(statistics)}"
        # Measurements may feel the same change differently.
        felt = truth.assign(dvv=truth["measured_dvv"][number]) if truth and "measured_dvv" in truth else truth
        rows.append((1.9 if len(each) == 1 else 1.3, partial(_data, one, title, felt)))
    for term, kind in summary["terms"].items():
        rows.append((1.2, partial(_term, each, term, kind, None if len(each) > 1 else truth)))
        if f"{term}.snow" in model:
            rows.append((0.9, partial(_snow, model, term)))
        if f"{term}.antecedent" in model:
            threshold = summary["parameters"][f"{term}.gate.threshold"]["value"]
            rows.append((1.0, partial(_gate, model, term, threshold)))
        if f"{term}.drainage_factor" in model:
            rows.append((0.9, partial(_transient, model, term)))
    if "corrected" in model:
        rows.append(
            (1.2, partial(_plain_series, each, "corrected", f"Observed {model['corrected'].long_name}"))
        )
    rms = 100 * summary["statistics"]["rms"]
    rows.append((1.1, partial(_plain_series, each, "residual", f"Residual: RMS {rms:.2g} %")))
    figure, axes = style.panels(*(height for height, _ in rows))
    for (_, draw), panel in zip(rows, axes, strict=True):
        draw(panel)
    axes[-1].axhline(0, color=BLACK, linewidth=0.5)
    axes[-1].set(xlabel="Time (UTC)", xlim=drawn_times(model)[[0, -1]])
    figure.align_ylabels(axes)
    caption = (
        f"The model {name}: observed and fitted dv/v, each term with the series that drives it, and the "
        f"residual. Grey is one standard error of the data, and coloured bands are 95 % intervals. "
        f"R² is {summary['statistics']['r2']:.4f} on the {summary['statistics']['n']} fitted values."
    )
    caption += "".join(f" R² is {skill.r2:.3f} {skill.where}." for skill in skills(summary["statistics"]))
    if any(f"{term}.antecedent" in model for term in summary["terms"]):
        caption += (
            " Antecedent rain is a fading sum of past rain, and stands for the soil's wetness. Rain recharges"
            " the groundwater only while it is above the gate's threshold."
        )
    return figure, caption


def figure_of(name: str, model: xr.Dataset) -> Figure:
    """The same for a user's own program, whose other figures keep their style."""
    with mpl.rc_context():
        figure = draw_fit(name, model, None)[0]
        style.finish(figure)
        figure.draw_without_rendering()  # ticks take their style when they are first drawn
    return figure


def _each_measurement(model: xr.Dataset) -> dict[str, xr.Dataset]:
    if "measurement" not in model.dims:
        return {"": model}
    return {str(name): model.sel(measurement=name) for name in model["measurement"].values}


def _data(model: xr.Dataset, title: str, truth: xr.Dataset | None, axes: Axes) -> None:
    time, observed, fitted = drawn_times(model), model["observed"].values, model["fitted"].values
    is_less = "subtracted" in model
    label = "observed, corrected" if is_less else "observed"
    style.draw_observed(axes, time, 100 * observed, 100 * model["error"].values, label)
    axes.plot(time, 100 * fitted, color=style.VERMILION, linewidth=1.3, label="fitted")
    draw_margin(axes, model, "fitted", style.VERMILION, "95 % band")
    if truth is not None and not is_less:
        draw_truth(axes, truth, truth["dvv"].values, time, observed)
    shade_fit_period(axes, model)
    axes.set(title=plain(title), ylabel=DVV_LABEL)
    legend_above(axes)


def _term(each: dict[str, xr.Dataset], name: str, kind: str, truth: xr.Dataset | None, axes: Axes) -> None:
    model = next(iter(each.values()))
    time = drawn_times(model)
    is_shared = all(one[name].variable.equals(model[name].variable) for one in each.values())
    for (label, one), colour in zip(({"": model} if is_shared else each).items(), cycle(COLOURS)):
        axes.plot(time, 100 * one[name].values, color=colour, label=label or None, zorder=3)
        draw_margin(axes, one, name, colour)
    if f"{name}.states" in model:
        taus = model[f"{name}.tau"].values
        colours = style.shades(len(taus), 0.9, 0.1)
        for tau, state, colour in zip(taus, model[f"{name}.states"].values, colours, strict=True):
            named = f"state, τ = {tau:.4g} d" if tau in (taus[0], taus[-1]) else None
            axes.plot(time, 100 * state, color=colour, linewidth=0.5, label=named)
    true = true_term(truth, name)
    if truth is not None and true is not None:
        draw_truth(axes, truth, true, time, model[name].values)
    if f"{name}.forcing" in model:
        _forcing(axes, time, model[f"{name}.forcing"], is_rain=model[f"{name}.forcing"].units == "mm/d")
    axes.set(title=plain(name if name == kind else f"{name} ({kind.replace('_', ' ')})"), ylabel=DVV_LABEL)
    if axes.get_legend_handles_labels()[0]:
        legend_above(axes)


def _forcing(axes: Axes, time: Any, forcing: xr.DataArray, is_rain: bool) -> None:
    behind, colour = axes.twinx(), GREY if is_rain else style.ORANGE
    if is_rain:
        behind.fill_between(
            time, forcing.values, step="mid", color=colour, alpha=0.6, linewidth=0.2, rasterized=True
        )
        behind.set_ylim(bottom=min(0, np.nanmin(forcing.values)))
    else:
        behind.plot(time, forcing.values, color=colour, alpha=0.7, linewidth=0.5, rasterized=len(time) > 5000)
    behind.set_ylabel(labelled(forcing.long_name, forcing.units), color="0.35" if is_rain else colour)
    axes.set_zorder(1)
    axes.patch.set_visible(False)


def _gate(model: xr.Dataset, name: str, threshold: float, axes: Axes) -> None:
    time, index = drawn_times(model), model[f"{name}.antecedent"].values
    axes.plot(time, index, color=GREEN, linewidth=0.7)
    axes.axhline(threshold, color=BLACK, linewidth=0.6, label="threshold")
    axes.fill_between(
        time, threshold, np.maximum(index, threshold), color=GREEN, alpha=0.3, linewidth=0, label="recharge"
    )
    axes.set(title=f"{name}: gate", ylabel="Antecedent\nrain (mm)")
    legend_above(axes)


def _snow(model: xr.Dataset, name: str, axes: Axes) -> None:
    axes.fill_between(drawn_times(model), model[f"{name}.snow"].values, color=style.SKY, linewidth=0)
    axes.set(title=f"{name}: snow", ylabel="Water in\nsnow (mm)", ylim=(0, None))


def _transient(model: xr.Dataset, name: str, axes: Axes) -> None:
    axes.plot(drawn_times(model), model[f"{name}.drainage_factor"].values, color=GREEN)
    axes.set(title=f"{name}: transient", ylabel="Drainage\n(× usual)")


def _plain_series(each: dict[str, xr.Dataset], variable: str, title: str, axes: Axes) -> None:
    for (label, one), colour in zip(each.items(), cycle([GREY] if "" in each else COLOURS)):
        style.draw_series(axes, drawn_times(one), 100 * one[variable].values, None, colour, label or None)
    for line in axes.lines:
        line.set_linewidth(0.6)
    axes.set(title=plain(title), ylabel=DVV_LABEL)
    if len(each) > 1:
        legend_above(axes)


def draw_forecast(name: str, model: xr.Dataset, truth: xr.Dataset | None) -> Drawn:
    summary = summary_of(model)
    healing, later = summary["healing"], model["forecast.time"].values
    terms = sorted({event["term"] for event in healing["events"]})
    figure, (axes,) = style.panels(2.9)
    time = drawn_times(model)
    for number, one in enumerate(_each_measurement(model).values()):
        alone = 100 * (one["residual"] + sum(one[term] for term in terms)).values
        style.draw_observed(axes, time, alone, label=None if number else "data less other terms")
    low, high = (100 * model[f"forecast.{end}"].values for end in ("low", "high"))
    axes.fill_between(later, low, high, color=BLUE, alpha=0.3, linewidth=0, label="95 % band", zorder=3)
    axes.plot(later, 100 * model["forecast.recovery"].values, color=BLUE, label="recovery", zorder=4)
    true = [true_term(truth, term) for term in terms]
    if truth is not None and all(one is not None for one in true):
        draw_truth(axes, truth, sum(true), time, sum(one[term].values for term in terms))
    remaining = healing["remaining"]
    end: Any = np.datetime64(remaining["time"][:-1])
    style.shade(axes, (end, later[-1]), style.SKY, 0.12, "forecast", zorder=0)
    lines = [f"Still to heal on {last_day(remaining['time'])}: {100 * remaining['deficit']['value']:.2g} %"]
    for share in (50, 90) if remaining["deficit"]["value"] > 1e-9 else ():
        value, first, last = (
            (remaining[f"healed_{share}"][key] or "never")[:10] for key in ("value", "low", "high")
        )
        lines.append(f"{share} % of that by {value} ({first} to {last})")
    if healing["rests_on_unconstrained"]:
        lines.append("Unconstrained parameters: the band may be too narrow")
    box = {"facecolor": "white", "alpha": 0.8, "edgecolor": "none"}
    style.note(axes, "\n".join(lines), 0.99, 0.03, size="medium", bbox=box, zorder=7)
    axes.set(xlabel="Time (UTC)", ylabel=DVV_LABEL, xlim=(later[0], later[-1]))
    legend_above(axes)
    caption = f"Healing in the model {name}, and its forecast if no further event strikes."
    return figure, f"{caption} {'. '.join(lines)}."
