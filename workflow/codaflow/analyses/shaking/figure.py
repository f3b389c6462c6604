"""The shaking catalogue."""

import numpy as np
import xarray as xr

from codaflow.analyses.shared.earthquakes.drawing import PGV_LABEL, TRUE_POINTS, when
from codaflow.core.times import DAY, middles
from codaflow.figures import style
from codaflow.figures.model_parts import summary_of
from codaflow.figures.style import Drawn, Settings, say
from codaflow.figures.truth import Truth


def draw(data: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """PGV against time, above the envelopes of the strongest events."""
    summary = summary_of(data)
    figure, (history, envelopes) = style.panels(2.6, 1.9, sharex=False)
    edges = np.append(data["day"].values, data["day"].values[-1] + np.timedelta64(1, "D"))
    for number, daily in enumerate(100 * data["daily_pgv"].values):
        label = "" if number else "each station's daily peak"
        if len(daily) <= 60:  # a dot at noon would pass for an event
            history.hlines(daily, edges[:-1], edges[1:], style.GREY, linewidth=0.8, label=label)
        else:
            style.dots(history, middles(edges[:-1], DAY), daily, style.GREY, 3, label)
    history.axhline(
        100 * summary["threshold"], color=style.BLACK, linestyle=":", linewidth=0.7, label="threshold"
    )
    pgv, each = 100 * data["pgv"].values, 100 * data["site_pgv"].values
    if np.isfinite(pgv).any():
        history.vlines(
            data["time"].values, np.fmin.reduce(each, axis=1), np.fmax.reduce(each, axis=1), style.BLUE
        )
        history.plot(data["time"].values, pgv, "o", color=style.BLUE, markersize=4.5, label="event")
    suspect = np.array([reason.startswith("suspect") for reason in data["rejected_reason"].values], bool)
    for shown, marker, colour, label in (
        (~suspect, "v", style.ORANGE, "not confirmed"),
        (suspect, "s", style.VERMILION, "suspect"),
    ):
        if shown.any():
            time, height = data["rejected_time"].values[shown], 100 * data["rejected_pgv"].values[shown]
            style.dots(history, time, height, colour, 5, label, marker=marker, mfc="none")
    if np.isfinite(truth.column("pgv")).any():
        history.plot(truth.column("time"), 100 * truth.column("pgv"), **TRUE_POINTS)
    history.set(title="(a) Shaking", yscale="log", ylabel=PGV_LABEL, xlabel="Time (UTC)", xlim=edges[[0, -1]])
    style.legend_beside(history)
    strongest = np.argsort(-pgv)[: min(5, np.isfinite(pgv).sum())]
    for number in strongest:
        event = data.isel(event=number)
        peak = (event["peak_time"].values - event["time"].values) / np.timedelta64(1, "s")
        later = f"\npeaks later, at {pgv[number]:.2g} cm/s" if peak > data["after"][-1] else ""
        envelopes.plot(
            data["after"], 100 * event["envelope"], drawstyle="steps-post", label=when(event) + later
        )
    if len(strongest):
        envelopes.set_yscale("log")
        style.legend_beside(envelopes)
    else:
        say(envelopes, "No event")
    envelopes.set(
        title="(b) Onset of the strongest events",
        xlabel="Time after the event (s)",
        ylabel="Peak velocity (cm/s)",
    )
    return figure, (
        f"The shaking catalogue of {summary['events']} events. (a) Peak ground velocity: "
        "the median of the stations "
        "and their range, with the peaks that were set aside. (b) The envelope, as the stations' mean."
    )
