"""Models of the same data side by side."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from codaflow.figures.journal import JOURNAL
from codaflow.figures.model_parts import drawn_times, shade_fit_period, while_observed
from codaflow.figures.style import COLOURS, DVV_LABEL, Drawn, draw_observed, draw_series, new_figure


class _Bars(NamedTuple):
    """A criterion: its key in the comparison, its axis, its words in the caption, and how it is printed."""

    key: str
    label: str
    meaning: str
    pattern: str
    factor: float = 1.0


_VARIANCE = _Bars("variance_ratio", "Best variance / variance", "their variances", "{:.3f}")
_LIKELIHOOD = _Bars("deviance", "−2 ln L above the best", "the likelihood L under correlated noise", "{:.1f}")
_FORECASTS = (
    _Bars("held_back_rms", "Held-back RMS (%)", "the error on held-back blocks", "{:.3g}", 100),
    _Bars(
        "validation_rms", "RMS outside the fit (%)", "the error on the data outside the fit", "{:.3g}", 100
    ),
)


def draw_comparison(comparison: Mapping[str, Any], models: Mapping[str, xr.Dataset]) -> Drawn:
    names, criteria = list(models), comparison["models"]
    forecasts = [bars for bars in _FORECASTS if all(criteria[name].get(bars.key) for name in names)]
    shown = [_VARIANCE, _LIKELIHOOD, *forecasts[:1]]
    height = 0.9 + 0.25 * len(names)
    figure = new_figure(4.0 + height)
    mosaic: Any = [["fits"] * len(shown), ["residuals"] * len(shown), [bars.key for bars in shown]]
    panels = figure.subplot_mosaic(mosaic, height_ratios=[2.0, 1.3, height - 0.6])
    colours = [COLOURS[number % len(COLOURS)] for number in range(len(names))]

    for name, colour in zip(names, colours, strict=True):
        model = while_observed(models[name].isel(measurement=0, missing_dims="ignore"))
        time, subtracted = drawn_times(model), model.get("subtracted", 0.0)
        if name == names[0]:
            which = f" ({model['measurement'].item()})" if "measurement" in model.coords else ""
            draw_observed(
                panels["fits"], time, 100 * (model["observed"] + subtracted), None, f"observed{which}"
            )
            shade_fit_period(panels["fits"], model)
        label = f"{JOURNAL.reworded(name)} ({_standing(comparison, name)})"
        panels["fits"].plot(time, 100 * (model["fitted"] + subtracted), color=colour, label=label)
        draw_series(panels["residuals"], time, 100 * model["residual"], color=colour)
    for line in panels["residuals"].lines:
        line.set(linewidth=0.5, alpha=0.8)
    panels["residuals"].sharex(panels["fits"])
    panels["fits"].set(ylabel=DVV_LABEL)
    panels["fits"].tick_params(labelbottom=False)
    panels["residuals"].set(xlabel="Time (UTC)", ylabel="Residual (%)")
    figure.legend(loc="outside upper center", ncols=4)

    for bars in shown:
        _draw_bars(panels[bars.key], bars, [criteria[name][bars.key] for name in names], colours)
        panels[bars.key].set_yticks(range(len(names)), [JOURNAL.reworded(name) for name in names])
        panels[bars.key].tick_params(labelleft=bars is shown[0])
    parts = ", ".join(f"({letter}) {bars.meaning}" for letter, bars in zip("cde", shown, strict=False))
    return figure, f"The models {', '.join(names)}: (a) fits, (b) residuals, {parts}. {comparison['verdict']}"


def _standing(comparison: Mapping[str, Any], name: str) -> str:
    if name == comparison["preferred"]:
        return "preferred"
    if name not in comparison["supported"]:
        return "ruled out"
    return "forecasts worse" if name in comparison.get("forecasts_worse", ()) else "not ruled out"


def _draw_bars(axes: Axes, bars: _Bars, values: list[float], colours: list[str]) -> None:
    lengths = bars.factor * np.array(values)
    axes.bar_label(axes.barh(range(len(values)), lengths, 0.6, color=colours), fmt=bars.pattern, padding=2)
    axes.set(xlabel=bars.label, xlim=(0, 1.45 * lengths.max() or 1.0))
    axes.invert_yaxis()
