"""A monitor's watch: dv/v beside what was expected, the score with its alarms, and the replay."""

import csv
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from codaflow.core.times import middles
from codaflow.figures import style
from codaflow.results.files import PathLike


def plot_monitor(name: str, table: PathLike, summary: PathLike, paths: Iterable[PathLike]) -> None:
    found = json.loads(Path(summary).read_text("utf-8"))
    with Path(table).open(encoding="utf-8", newline="") as stream:
        rows = list(csv.DictReader(stream))
    time = middles(np.array([row["time"][:-1] for row in rows], "datetime64[ms]"), found["step_seconds"])
    dvv, expected, score = (
        np.array([row[key] or "nan" for row in rows], float) for key in ("dvv", "expected", "score")
    )
    figure, (values, departures, scores, delays) = style.panels(1.6, 1.2, 1.3, 1.1, sharex=False)
    style.draw_series(values, time, 100 * expected, color=style.BLUE, label="expected")
    style.draw_observed(values, time, 100 * dvv)
    style.draw_observed(departures, time, 100 * (dvv - expected), label=None)
    departures.axhline(0, color=style.BLUE)
    style.draw_series(scores, time, score, color=style.BLACK)
    line = scores.axhline(found["threshold"], color=style.VERMILION, linestyle="--", label="threshold")
    kinds = {}
    for alarm in found["alarms"]:
        kind, colour = ("fault", style.ORANGE) if alarm["is_fault"] else ("alarm", style.VERMILION)
        kinds[kind] = Patch(color=colour, alpha=0.25, linewidth=0, label=kind)
        for axes in (values, departures, scores):
            style.shade(axes, [np.datetime64(alarm[end][:-1]) for end in ("start", "end")], colour, 0.25)
    for axes in (values, departures):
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
    style.legend_above(scores, handles=[line, *kinds.values()])
    _draw_replay(delays, found["replay"]["steps"])
    style.heading(figure, f"{style.plain(name)}: {found['state']}")
    caption = (
        f"The monitor '{name}' of '{found['measurement']}': dv/v and what was expected, their difference, "
        "and the score. An alarm starts when the score passes the threshold. The last panel shows how many "
        "steps that are added to the site's own values are found."
    )
    style.save(figure, paths, caption)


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
