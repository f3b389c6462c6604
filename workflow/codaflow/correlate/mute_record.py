"""What the mute step saw and did: kept in each day file, and gathered for a correlation."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from codaflow.core.channels import station_of
from codaflow.core.errors import InputError
from codaflow.core.times import DAY
from codaflow.correlate.mute import PEAKS_PER_INTERVAL
from codaflow.correlate.reuse import Earlier
from codaflow.correlate.windows import SensorWindows
from codaflow.results import store
from codaflow.results.files import PathLike, write_csv
from codaflow.study.recipe import Recipe

_EXAMPLE = 120  # intervals around a day's loudest, whose envelope is kept for the figure


class MuteRecord:
    """Of a block of days. It writes nothing unless the recipe mutes."""

    def __init__(self, sensors: list[str], days: int, recipe: Recipe) -> None:
        self._settings = dict(recipe.steps).get("mute")
        if self._settings is None:
            return
        self._sensors, self._units = sensors, "m s-1" if recipe.remove_response else "count"
        shape = (len(sensors), days, round(DAY / self._settings["interval"]))
        self._background, self._short_term = np.full((2, *shape), np.nan, np.float32)
        self._muted = np.zeros(shape, bool)
        self._first = np.zeros(shape[:2], np.int32)
        self._peaks = np.full((*shape[:2], min(_EXAMPLE, shape[2]) * PEAKS_PER_INTERVAL), np.nan, np.float32)

    def note(self, sensor: str, day: int, windows: SensorWindows) -> None:
        found = next(iter(windows.values())).muting
        if found is None:
            return
        at = self._sensors.index(sensor), day
        self._background[at], self._short_term[at], _, self._muted[at] = found
        loudest = int(np.nan_to_num(found.short_term / found.background).argmax())
        self._first[at] = first = max(0, min(loudest - _EXAMPLE // 2, len(found.muted) - _EXAMPLE))
        self._peaks[at] = found.peaks[first : first + _EXAMPLE].ravel()

    def restore(self, earlier: Earlier) -> None:
        if self._settings is not None:
            arrays = {"background": self._background, "short_term": self._short_term, "muted": self._muted}
            earlier.restore(
                "sensor", self._sensors, {**arrays, "example_first": self._first, "example": self._peaks}
            )

    def write(self, file: store.Writer) -> None:
        if self._settings is None:
            return
        dims, units = ("sensor", "day", "interval"), self._units
        file.describe(amplitude_units=units, **{f"mute_{key}": item for key, item in self._settings.items()})
        file.add("sensor", "sensor", np.array(self._sensors, str))
        file.add("background", dims, self._background, units=units, long_name="background amplitude")
        file.add("short_term", dims, self._short_term, units=units, long_name="short-term amplitude")
        file.add("muted", dims, self._muted, long_name="whether the interval was muted")
        file.add("example_first", dims[:2], self._first, units="1", long_name="first interval of the example")
        file.add("example", (*dims[:2], "part"), self._peaks, units=units, long_name="peak of the envelope")


def write_muting(
    day_files: Sequence[PathLike], netcdf: PathLike, table: PathLike, settings: Mapping[str, Any]
) -> None:
    """Each sensor's muted share by day and its background through time, with the loudest hours as an
    example."""
    daily: dict[tuple[str, Any], tuple[int, int, Any]] = {}
    example: dict[str, Any] = {"ratio": -1.0}
    for path in day_files:
        with store.read(path) as file:
            attrs = {key: item for key, item in file.attrs.items() if key.startswith(("mute_", "amplitude_"))}
            each = round(attrs["mute_background"] / attrs["mute_interval"])
            background, short_term, muted = file["background"], file["short_term"], file["muted"]
            sensors, days = file["sensor"], file["day"].astype("datetime64[D]")
            for at in np.ndindex(muted.shape[:2]):
                key = sensors[at[0]], days[at[1]]
                levels = np.fmax.reduce(background[at].reshape(-1, each), axis=1)
                daily[key] = np.isfinite(short_term[at]).sum(), muted[at].sum(), levels
                if (ratio := np.nan_to_num(short_term[at] / background[at]).max()) > example["ratio"]:
                    first = int(file.part("example_first", at))
                    shown = (*at, slice(first, first + _EXAMPLE))
                    example = {"ratio": ratio, "key": key, "first": first, "peaks": file.part("example", at)}
                    example |= {
                        name: file.part(name, shown) for name in ("background", "short_term", "muted")
                    }
    if not any(recorded for recorded, _, _ in daily.values()):
        raise InputError("mute: no window was usable. quality.csv, among the results, gives the reasons.")
    sensors = np.unique([sensor for sensor, _ in daily])
    days = np.arange(min(day for _, day in daily), max(day for _, day in daily) + 1)
    recorded, lost = np.zeros((2, len(sensors), len(days)))
    levels = np.full((*lost.shape, round(DAY / attrs["mute_background"])), np.nan, np.float32)
    for (sensor, day), found in daily.items():
        at = int(np.searchsorted(sensors, sensor)), int(np.searchsorted(days, day))
        recorded[at], lost[at], levels[at] = found
    share = np.divide(lost, recorded, out=np.full(lost.shape, np.nan), where=recorded > 0)
    units, interval = attrs["amplitude_units"], np.timedelta64(round(attrs["mute_interval"] * 1e6), "us")
    with store.create(netcdf, "What the mute step removed", settings, **attrs) as out:
        out.describe(example_sensor=example["key"][0])
        out.add("sensor", "sensor", sensors)
        out.add("day", "day", days, long_name="day")
        out.add("share", ("sensor", "day"), share, units="1", long_name="muted share of the recorded time")
        out.add("time", "time", days[0] + np.arange(levels[0].size) * each * interval, long_name="start")
        levels = levels.reshape(len(sensors), -1)
        out.add("background", ("sensor", "time"), levels, units=units, long_name="background amplitude")
        starts = example["key"][1] + (example["first"] + np.arange(len(example["muted"]))) * interval
        out.add("interval", "interval", starts, long_name="start of the example's interval")
        for name, unit in (("background", units), ("short_term", units), ("muted", "1")):
            out.add(f"example_{name}", "interval", example[name], units=unit, long_name=f"example's {name}")
        peaks = example["peaks"].reshape(len(starts), -1)
        out.add("example_peak", ("interval", "part"), peaks, units=units, long_name="peak of the envelope")
    rows, columns = np.nonzero(recorded)
    write_csv(
        table,
        {
            "station": [station_of(sensor) for sensor in sensors[rows]],
            "sensor": sensors[rows],
            "day": np.datetime_as_string(days[columns]),
            "recorded_seconds": recorded[rows, columns] * attrs["mute_interval"],
            "muted_seconds": lost[rows, columns] * attrs["mute_interval"],
            "muted_share": share[rows, columns],
        },
    )
