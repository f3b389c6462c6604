"""What the archive held, and what became of it."""

from collections.abc import Iterable

import numpy as np

from codaflow.core.channels import station_of
from codaflow.core.times import DAY
from codaflow.figures import style
from codaflow.figures.images import draw_over_time
from codaflow.io.archive.losses import Status
from codaflow.results import store
from codaflow.results.files import PathLike

_MOST_ROWS = 45
_REASON_COLOURS = [*style.COLOURS[1:], style.GREY, "#F0E442", "#882255", "#332288", "#999933"]


def _read(quality: PathLike, labels: str) -> list[np.ndarray]:
    with store.read(quality) as file:
        return [file[name] for name in ("correlation", labels, "day", "windows")]


def _time_shown(quality: PathLike) -> np.ndarray:
    """Whole days, because the values are a day's; but of a record within 24 hours, only what was recorded."""
    with store.read(quality) as file:
        days = file["day"]
        whole = [0, len(days) * DAY]
        recorded = file.attrs.get("recorded_seconds", whole)
    short = np.ptp(recorded) < DAY and len(days) <= 2
    return days[0] + np.rint(recorded if short else whole).astype("timedelta64[s]")


def plot_availability(quality: PathLike, paths: Iterable[PathLike]) -> None:
    correlations, channels, days, windows = _read(quality, "channel")
    shown = {}
    for name in dict.fromkeys(correlations):
        own = correlations == name
        hours = 24 * windows[own, :, Status.USED] / windows[own].sum(axis=2)
        labels = channels[own]
        if len(labels) > _MOST_ROWS:
            labels = np.array([station_of(channel) for channel in labels])
        shown[name] = {label: hours[labels == label].mean(axis=0) for label in dict.fromkeys(labels)}
    figure, panels = style.panels(*(0.75 + 0.14 * min(len(rows), _MOST_ROWS) for rows in shown.values()))
    for axes, (name, rows) in zip(panels, shown.items(), strict=True):
        hours = np.array(list(rows.values())).T
        used, limits = np.where(hours > 0, hours, np.nan), (0, float(hours.max()) or 24)
        extent = -0.5, len(rows) - 0.5
        image = draw_over_time(axes, days, DAY, np.arange(len(days)), used, extent, limits, style.SEQUENTIAL)
        every = -(-len(rows) // _MOST_ROWS)
        if every == 1:
            for between in range(1, len(rows)):
                axes.axhline(between - 0.5, color="white", linewidth=1)
        axes.set_yticks(
            range(0, len(rows), every), [style.plain(label) for label in list(rows)[::every]], size="small"
        )
        axes.invert_yaxis()
        axes.set_title(style.plain(f"Data used in {name}"))
        figure.colorbar(image, ax=axes, label="Hours a day", pad=0.01, aspect=8 + min(len(rows), _MOST_ROWS))
    panels[-1].set(xlabel="Time (UTC)", xlim=_time_shown(quality))
    style.save(
        figure,
        paths,
        "Data availability: the hours of each day that went into the correlations. Grey days gave none.",
    )


def plot_quality(quality: PathLike, paths: Iterable[PathLike]) -> None:
    correlations, statuses, days, windows = _read(quality, "status")
    names = list(dict.fromkeys(correlations))
    figure, panels = style.panels(*[2.0] * len(names))
    edges = np.append(days, days[-1] + np.timedelta64(1, "D"))
    for axes, name in zip(panels, names, strict=True):
        counts = windows[correlations == name].sum(axis=0)
        floor = np.zeros(len(edges))
        for status, colour in zip(
            [Status.USED, *list(Status)[Status.NO_DATA + 1 :]], [style.BLUE, *_REASON_COLOURS], strict=False
        ):
            if total := counts[:, status].sum():
                top = floor + np.append(counts[:, status], counts[-1, status])
                label = f"{statuses[status].replace('_', ' ')}: {total:,}"
                axes.fill_between(edges, floor, top, step="post", color=colour, linewidth=0, label=label)
                floor = top
        axes.plot([], [], " ", label=f"not recorded: {counts[:, Status.NO_DATA].sum():,}")
        style.legend_beside(axes)
        axes.set(
            title=style.plain(f"Windows of {name}"),
            ylabel="Windows a day, all channels",
            ylim=(0, None),
        )
    panels[-1].set(xlabel="Time (UTC)", xlim=_time_shown(quality))
    style.save(
        figure,
        paths,
        "Recorded windows that were used, and those that were dropped, by reason. "
        "quality.csv has each channel and day.",
    )
