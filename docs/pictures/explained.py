"""The pictures of docs/concepts.md. The correlations are synthetic, and `measure` gives every result."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.figures import style
from codaflow.measure import measure
from docs.pictures.images import store_figure

LAG = np.arange(-700, 701) / 50  # s
CODA = (3, 12)  # s
DAYS = np.arange(60)
TRUTH = np.where(DAYS < 20, 0, -0.01 * np.exp(-(DAYS - 20) / 15))  # a drop of 1 % that heals
WIDTH = 6.4  # inches


def waves(lag, seed):
    """Random waves of 1 to 4 Hz that die away with lag. Their RMS starts at 1."""
    rng = np.random.default_rng(seed)
    frequencies, phases = rng.uniform(1, 4, 200), rng.uniform(0, 2 * np.pi, 200)
    summed = np.cos(2 * np.pi * np.multiply.outer(lag, frequencies) + phases).sum(axis=-1)
    return summed / 10 * np.exp(-np.abs(lag) / 10)


def correlations(dvv):
    """A noisy correlation for each day's dv/v, as (day, lag)."""
    days = [waves(LAG * (1 + change), 0) + 0.25 * waves(LAG, 100 + day) for day, change in enumerate(dvv)]
    return np.array(days)


def measured(values):
    """dv/v against the first 15 days."""
    time = pd.date_range("2020-01-01", periods=len(values))
    array = xr.DataArray(values, {"time": time, "lag": LAG}, attrs={"band": [1, 4]})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "dv/v is")  # the pictures show the verdict
        return measure(array, coda=CODA, max_change="3%", reference={"start": time[0], "end": time[14]})


def side_by_side(*widths, **shared):
    figure = style.new_figure(2.4, WIDTH)
    return figure, figure.subplots(1, len(widths), width_ratios=widths, **shared)


def draw_against_truth(axes, result):
    axes.plot(DAYS, 100 * TRUTH, **style.TRUTH)
    axes.errorbar(DAYS, 100 * result["dvv"], 100 * result["dvv_error"], fmt=".", label="measured")
    axes.set_xlabel("Day")


def coda():
    figure, (ground, trace) = side_by_side(1, 2)
    scatterers = np.random.default_rng(4).uniform(-1, 1, (40, 2))
    style.dots(ground, *scatterers.T, style.GREY, 4)
    stations = np.array([[-0.5, 0], [0.5, 0]])
    ground.plot(*stations.T, color=style.VERMILION, linewidth=2)
    for visited in ([3, 11, 7], [20, 5, 14, 30]):
        ground.plot(*np.vstack([stations[0], scatterers[visited], stations[1]]).T, color=style.BLUE)
    ground.plot(*stations.T, "^", color=style.BLACK, markersize=9)
    ground.set(title="Paths between two stations", xticks=[], yticks=[])

    lag = LAG[LAG >= 0]
    direct = 6 * np.cos(2 * np.pi * 2.5 * (lag - 1.2)) * np.exp(-(((lag - 1.2) / 0.3) ** 2))
    correlation = direct + waves(lag, 0) * np.clip(lag - 1.2, 0, 1)
    trace.plot(lag[lag <= 1.8], correlation[lag <= 1.8], color=style.VERMILION, label="direct wave")
    trace.plot(lag[lag >= 1.8], correlation[lag >= 1.8], color=style.BLUE, label="scattered waves: the coda")
    style.shade(trace, CODA, style.GREY, 0.2, "coda window")
    trace.set(title="Their correlation", xlabel="Lag (s)", yticks=[])
    trace.legend(loc="upper right")
    return figure


def stretching():
    figure, (early, late, match) = side_by_side(1, 1, 1)
    for axes, start, title in ((early, 1, "Early: a small delay"), (late, 10, "Late: a larger delay")):
        lag = np.linspace(start, start + 1.5, 200)
        axes.plot(lag, waves(lag, 0), color=style.BLACK, label="reference")
        axes.plot(lag, waves(lag * 0.99, 0), color=style.VERMILION, label="1 % slower")
        axes.set(title=title, xlabel="Lag (s)", yticks=[])
    figure.legend(*early.get_legend_handles_labels(), loc="outside upper left", ncols=2)
    similarity = measured(correlations(TRUTH))["similarity"].isel(time=20)
    match.plot(100 * similarity["stretch"], similarity)
    match.axvline(100 * float(similarity.idxmax()), color=style.VERMILION)
    match.set(title="The best match", xlabel="Trial stretch (%)", ylabel="Similarity")
    return figure


def similarity_matrix():
    figure = style.new_figure(2.6, WIDTH)
    axes = figure.subplots()
    result = measured(correlations(TRUTH))
    similarity = result["similarity"].transpose("stretch", "time")
    image = axes.pcolormesh(
        DAYS, 100 * similarity["stretch"], similarity, cmap=style.DIVERGING, vmin=-1, vmax=1
    )
    style.dots(axes, DAYS, 100 * result["dvv"], "white", 5)
    axes.set(xlabel="Day", ylabel="Trial stretch (%)")
    figure.colorbar(image, label="Similarity")
    return figure


def gain():
    figure, (whole, part) = side_by_side(1, 1, sharey=True)
    moving = correlations(TRUTH)
    ringing = 0.8 * waves(LAG, 1)
    cases = ((whole, moving, "All of the coda moves"), (part, moving + ringing, "A part stands still"))
    for axes, values, title in cases:
        result = measured(values)
        draw_against_truth(axes, result)
        slope = np.polyfit(TRUTH, result["dvv"], 1)[0]
        axes.set_title(f"{title}: gain {slope:.2f}")
    whole.set_ylabel(style.DVV_LABEL)
    whole.legend(loc="lower right")
    return figure


def verdict():
    figure, (clean, disturbed) = side_by_side(1, 1, sharey=True)
    ground = correlations(TRUTH)
    frequency = 2.5 * (1 + 0.01 * np.sin(np.clip(DAYS - 15, 0, None) / 4))
    machine = 2.5 * np.cos(2 * np.pi * np.outer(frequency, LAG))
    for axes, values, title in ((clean, ground, "Clean"), (disturbed, ground + machine, "Machine")):
        result = measured(values)
        draw_against_truth(axes, result)
        coherence = result["coherence"].median()
        axes.set_title(f"{title}: {result.attrs['verdict']}, coherence {coherence:.2f}")
    clean.set_ylabel(style.DVV_LABEL)
    clean.legend(loc="upper left")
    return figure


def draw_all():
    for draw in (coda, stretching, similarity_matrix, gain, verdict):
        store_figure(draw(), draw.__name__)
