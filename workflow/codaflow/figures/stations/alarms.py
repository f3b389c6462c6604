"""When each station of a network was in alarm."""

import numpy as np
from matplotlib.lines import Line2D

from codaflow.figures import style
from codaflow.figures.stations.axis import MOST_NAMES
from codaflow.results.stations import StationFiles

_KINDS = {"watched": "0.85", "alarm": style.VERMILION, "probably a fault": style.BLUE}


def _time(text: str) -> np.datetime64:
    return np.datetime64(text.removesuffix("Z").removesuffix("+00:00"), "s")


def draw_alarms(monitors: StationFiles) -> style.Drawn:
    """A row for each station."""
    names = list(monitors.stations)
    height = float(np.clip(0.14 * len(names), 1.2, 0.14 * MOST_NAMES))
    figure, (axes,) = style.panels(height)
    start = _time(monitors.summary["settings"]["start"])
    spans: dict[str, list[tuple[int, np.datetime64, np.datetime64]]] = {kind: [] for kind in _KINDS}
    for row, facts in enumerate(monitors.stations.values()):
        if facts.get("last"):
            spans["watched"].append((row, start, _time(facts["last"])))
        for alarm in facts.get("alarms", ()):
            ends = _time(alarm["start"]), _time(alarm["end"] or facts["last"])
            spans["probably a fault" if alarm["is_fault"] else "alarm"].append((row, *ends))
    thickness = min(0.6 * 72 * height / len(names), 7)  # in points
    for kind, colour in _KINDS.items():
        if spans[kind]:
            rows, firsts, lasts = zip(*spans[kind], strict=True)
            axes.hlines(rows, firsts, lasts, colour, linewidth=thickness)
            axes.plot(firsts, rows, "|", color=colour, markersize=thickness)  # however short it is
    every = int(np.ceil(len(names) / MOST_NAMES))
    axes.set_yticks(
        range(0, len(names), every), [style.plain(name[:14]) for name in names[::every]], size="small"
    )
    axes.set(ylim=(len(names) - 0.4, -0.6), xlabel="Time (UTC)")
    axes.set_ylabel("Station" if every == 1 else f"Station (one in {every} is named)")
    keys = [Line2D([], [], color=colour, linewidth=4, label=kind) for kind, colour in _KINDS.items()]
    style.legend_above(axes, handles=keys)
    caption = f"The alarms of the monitor '{monitors.label}' at each station. An empty row is not watched."
    return figure, caption
