"""A monitor's watch: dv/v beside what was expected, the score with its alarms, and the replay."""

import csv
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from codaflow.core.times import middles
from codaflow.core.timeseries import Array
from codaflow.figures import style
from codaflow.results.files import PathLike


def plot_monitor(name: str, table: PathLike, summary: PathLike, paths: Iterable[PathLike]) -> None:
    found = json.loads(Path(summary).read_text("utf-8"))
    with Path(table).open(encoding="utf-8", newline="") as stream:
        rows = list(csv.DictReader(stream))
    time = middles(np.array([row["time"][:-1] for row in rows], "datetime64[ms]"), found["step_seconds"])

    def column(key: str) -> Array:
        return np.array([row[key] or "nan" for row in rows], float)

    dvv, expected, score = column("dvv"), column("expected"), column("score")
    coherence_threshold = found.get("coherence_threshold")
    heights = (1.6, 1.2, 1.2, 1.3, 1.1) if coherence_threshold else (1.6, 1.2, 1.3, 1.1)
    figure, (*curves, scores, delays) = style.panels(*heights, sharex=False)
    values, departures = curves[:2]
    style.draw_series(values, time, 100 * expected, color=style.BLUE, label="expected")
    style.draw_observed(values, time, 100 * dvv)
    style.draw_observed(departures, time, 100 * (dvv - expected), label=None)
    departures.axhline(0, color=style.BLUE)
    lines = _draw_score(scores, time, score, found["threshold"], style.BLACK, "dv/v")
    if coherence_threshold:
        style.draw_series(curves[2], time, column("expected_coherence"), color=style.BLUE)
        style.draw_observed(curves[2], time, column("coherence"), label=None)
        curves[2].set_ylabel("Coherence")
        lines += _draw_score(
            scores, time, column("coherence_score"), coherence_threshold, style.SKY, "coherence"
        )
    kinds = {}
    for alarm in found["alarms"]:
        kind, colour = ("fault", style.ORANGE) if alarm["is_fault"] else ("alarm", style.VERMILION)
        kinds[kind] = Patch(color=colour, alpha=0.25, linewidth=0, label=kind)
        of_its_quantity = curves[2:] if alarm.get("kind") == "decorrelation" else curves[:2]
        for axes in (*of_its_quantity, scores):
            style.shade(axes, [np.datetime64(alarm[end][:-1]) for end in ("start", "end")], colour, 0.25)
    for axes in curves:
        axes.sharex(scores)
        axes.tick_params(labelbottom=False)
    if rows:
        scores.set_xlim(*style.recorded_span(time, found["step_seconds"], np.ones(len(rows), bool)))
    else:
        style.say(values, "The watch has not started.")
        scores.tick_params(bottom=False, labelbottom=False)
    values.set_ylabel(style.DVV_LABEL)
    departures.set_ylabel("Departure (%)")
    scores.set(xlabel="Time (UTC)", ylabel="Score", ylim=(0, None))
    style.legend_above(values)
    style.legend_above(scores, handles=[*lines, *kinds.values()])
    _draw_replay(delays, found["replay"]["steps"])
    style.heading(figure, f"{style.plain(name)}: {found['state']}")
    caption = (
        f"The monitor '{name}' of '{found['measurement']}': dv/v and what was expected, their difference, "
        f"{'the coherence, ' if coherence_threshold else ''}and the score. An alarm starts when a score "
        "passes its dashed threshold. The last panel shows how many steps that are added to the site's own "
        "values are found."
    )
    style.save(figure, paths, caption)


def _draw_score(
    axes: Axes, time: Any, score: Array, threshold: float, colour: str, label: str
) -> list[Line2D]:
    """Returns the legend's entry."""
    style.draw_series(axes, time, score, color=colour)
    axes.axhline(threshold, color=colour, linestyle="--")
    return [Line2D([], [], color=colour, label=label)]


def _draw_replay(axes: Axes, steps: list[dict[str, Any]]) -> None:
    places = np.arange(len(steps))
    if steps:
        days = steps[0]["followed_days"]
        bars = [("within_a_week", style.BLUE, "within a week")] * (days > 7)
        bars.append(("found", style.SKY, f"within {days:.3g} days"))
        for number, (key, colour, label) in enumerate(bars):
            middle = places + 0.4 * number - 0.2 * (len(bars) - 1)
            axes.bar(middle, [100 * one[key] for one in steps], 0.4, color=colour, label=label)
        style.legend_above(axes)
    axes.set_xticks(places, [f"{100 * one['size']:g}".replace("-", "−") for one in steps])
    axes.set(xlabel="Size of an added step (%)", ylabel="Found (%)", ylim=(0, 100))
