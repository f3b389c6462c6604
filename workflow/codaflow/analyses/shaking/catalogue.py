"""The shaking catalogue: events from the stations' peaks, or the PGV of events that are known."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from codaflow.analyses.shaking import SWING
from codaflow.analyses.shaking.settings import Shaking
from codaflow.analyses.shared.earthquakes.tables import outcome_of, table_of
from codaflow.core.errors import InputError
from codaflow.core.times import DAY
from codaflow.results import store
from codaflow.results.files import PathLike
from codaflow.results.outcome import Outcome, variable

_LULL = 60  # s below the threshold that end one station's peak
_LEAST_SHARE = 0.05  # of a peak, which another station must record to confirm it
_OVER_NOISE = 5  # and so many times its own median peak of the day
_COVERAGE = 0.9
_SHOWN = (-30, 150)  # s around each event, for the figure
_MOST_PEAKS = 50_000
_COLUMNS = ("time", "pgv", "pgv_spread", "stations")


class Peak(NamedTuple):
    """Intervals, counted from 1970, in which one station is over the threshold."""

    first: int
    stop: int
    station: str
    height: float


class Peaks:
    """The stations' files. Only a few days are held at a time."""

    def __init__(self, files: Mapping[str, Sequence[PathLike]], settings: Shaking) -> None:
        self.stations, self.resolution = list(files), settings.resolution
        self.per_day = round(DAY / settings.resolution)
        self.over_threshold: list[Peak] = []
        self.daily: dict[tuple[str, int], tuple[float, float]] = {}  # largest and median peak
        self.refused = dict.fromkeys(files, 0.0)
        self._places: dict[tuple[str, int], tuple[PathLike, int]] = {}
        self._day = lru_cache(maxsize=8 * len(files))(self._read_day)
        for station, paths in files.items():
            loud = [part for path in paths for part in self._scan(station, path, settings.threshold)]
            at, heights = np.concatenate([np.empty((2, 0)), *loud], axis=1)
            starts = np.flatnonzero(np.diff(at, prepend=-np.inf) > 1 + _LULL / self.resolution)
            for part, height in zip(np.split(at, starts)[1:], np.split(heights, starts)[1:], strict=True):
                self.over_threshold.append(
                    Peak(int(part[0]), int(part[-1]) + 1, station, float(height.max()))
                )
        self.over_threshold.sort()
        if not self.daily:
            raise InputError(
                "peak ground velocity needs the instrument response, and the inventory has none for the "
                "times of the records. Check the inventory's dates."
            )
        if len(self.over_threshold) > _MOST_PEAKS:
            raise InputError(
                f"threshold: {len(self.over_threshold):,} peaks exceed it, and the limit is "
                f"{_MOST_PEAKS:,}. Raise it."
            )

    def _scan(self, station: str, path: PathLike, threshold: float) -> list[NDArray[np.float64]]:
        loud = []
        with store.read(path) as file:
            self.refused[station] += float(file["refused"].sum())
            for row, day in enumerate(file["day"].astype("datetime64[D]").astype(int).tolist()):
                peak = file.part("peak", row)
                if np.isfinite(peak).any():
                    self._places[station, day] = path, row
                    self.daily[station, day] = float(np.nanmax(peak)), float(np.nanmedian(peak))
                    over = np.flatnonzero(peak > threshold)
                    loud.append(np.array([day * self.per_day + over, peak[over]], float))
        return loud

    def _read_day(self, station: str, day: int) -> NDArray[np.float32]:
        if (station, day) not in self._places:
            return np.full((2, self.per_day), np.nan, np.float32)
        path, row = self._places[station, day]
        with store.read(path) as file:
            return np.array([file.part("peak", row), file.part("swings", row)], np.float32)

    def between(self, station: str, first: int, stop: int) -> NDArray[np.float32]:
        """Peaks and swings; the peaks are NaN where nothing is recorded."""
        days = range(first // self.per_day, (stop - 1) // self.per_day + 1)
        return np.hstack(
            [
                self._day(station, day)[:, max(first - day * self.per_day, 0) : stop - day * self.per_day]
                for day in days
            ]
        )

    def intervals(self, seconds: float) -> int:
        """The number of intervals that cover a length of time."""
        return math.ceil(seconds / self.resolution)

    def time(self, interval: int) -> np.datetime64:
        """The start of an interval, which is counted from 1970."""
        return np.datetime64(round(interval * self.resolution * 1e3), "ms")


class Cataloguer:
    """Sorts the stations' peaks into confirmed ones and glitches, and makes a catalogue of them.

    ``files`` are each station's files of peaks. ``site`` are the stations whose median is an event's
    PGV.
    """

    def __init__(
        self, files: Mapping[str, Sequence[PathLike]], site: Sequence[str], settings: Shaking
    ) -> None:
        self._peaks, self._site, self._settings = Peaks(files, settings), list(site), settings
        self._confirmed: list[Peak] = []
        self._glitches: list[Peak] = []
        self.rejected: list[dict[str, Any]] = []
        for peak in self._peaks.over_threshold:
            witnesses, recording = self._witnesses(peak)
            # A known event needs no second station, unless one was there and felt nothing.
            needed = min(settings.min_stations, recording) if settings.events else settings.min_stations
            if witnesses >= needed:
                self._confirmed.append(peak)
            else:
                self._glitches.append(peak)
                seen = f"seen by {witnesses} of the {recording} stations that were recording"
                self._reject(peak, f"not confirmed: {seen}")

    def _reject(self, peak: Peak, reason: str) -> None:
        time = self._peaks.time(peak.first)
        self.rejected.append({"time": time, "station": peak.station, "pgv": peak.height, "reason": reason})

    def _witnesses(self, peak: Peak) -> tuple[int, int]:
        """How many stations saw a peak, and how many were recording; its own is among both."""
        peaks, reach = self._peaks, self._peaks.intervals(self._settings.coincidence)
        witnesses = recording = 1
        for station in set(peaks.stations) - {peak.station}:
            highest = np.fmax.reduce(peaks.between(station, peak.first - reach, peak.stop + reach)[0])
            noise = peaks.daily.get((station, peak.first // peaks.per_day), (0, 0))[1]
            if np.isfinite(highest):
                recording += 1
            if highest >= max(_LEAST_SHARE * peak.height, _OVER_NOISE * noise):
                witnesses += 1
        return witnesses, recording

    def _clean(self, first: int, stop: int) -> NDArray[np.float32]:
        """The site's peaks as (station, interval), without the unconfirmed ones."""
        values = np.array([self._peaks.between(station, first, stop)[0] for station in self._site])
        for glitch in self._glitches:
            if glitch.first < stop and glitch.stop > first and glitch.station in self._site:
                row = self._site.index(glitch.station)
                values[row, max(glitch.first - first, 0) : glitch.stop - first] = 0
        return values

    def _measure(self, first: int, stop: int) -> dict[str, Any]:
        """A station that missed part of the shaking gives no PGV."""
        values = self._clean(first, stop)
        whole = np.isfinite(values).mean(axis=1) >= _COVERAGE
        each = np.where(whole, np.fmax.reduce(values, axis=1), np.nan)
        shown = self._clean(*(first + self._peaks.intervals(seconds) for seconds in _SHOWN))
        row = {"stations": whole.sum(), "each": each, "envelope": np.full(shown.shape[1], np.nan)}
        if not whole.any():
            return row | {"note": "in a data gap"}
        return row | {
            "pgv": np.median(each[whole]),
            "pgv_spread": each[whole].std(ddof=1) if whole.sum() > 1 else np.nan,
            "peak_time": self._peaks.time(first + int(np.nansum(values[whole], axis=0).argmax())),
            "envelope": shown[whole].mean(axis=0),
        }

    def _swings(self, group: list[Peak], first: int, stop: int) -> float:
        counts, reach = [], self._peaks.intervals(self._settings.separation / 2)
        for station in {peak.station for peak in group}:
            heights, swings = self._peaks.between(station, first - reach, stop + reach)
            counts.append(swings[heights >= SWING * np.nanmax(heights)].sum())
        return float(np.median(counts))

    def detect(self) -> Outcome:
        """The events in the waveforms: confirmed peaks within ``separation`` of each other are one."""
        groups: list[list[Peak]] = []
        stop, separation = -math.inf, self._peaks.intervals(self._settings.separation)
        for peak in self._confirmed:
            if peak.first > stop + separation:
                groups.append([])
            groups[-1].append(peak)
            stop = max(stop, peak.stop)
        rows = []
        for group in groups:
            first, stop = group[0].first, max(peak.stop for peak in group)
            row = {
                "time": self._peaks.time(first),
                "seconds": (stop - first) * self._peaks.resolution,
                "swings": self._swings(group, first, stop),
                **self._measure(first, stop + self._peaks.intervals(self._settings.coincidence)),
            }
            if row["swings"] >= self._settings.min_swings:
                rows.append(row)
                continue
            reason = f"suspect: a pulse of {row['swings']:g} swings without a coda, as from a mass recentring"
            for peak in group:
                self._reject(peak, reason)
        return self._result(rows, (*_COLUMNS, "peak_time", "seconds", "swings", "note"))

    def add_pgv(self, events: xr.Dataset) -> Outcome:
        """Every event is kept. Its PGV is the peak until the window ends or the next event comes."""
        peaks, settings = self._peaks, self._settings
        seconds = events["time"].values.astype("datetime64[ms]").astype(np.int64) / 1e3
        rows, given = [], ("magnitude", "latitude", "longitude", "depth", "drop")
        for number, (start, room) in enumerate(zip(seconds, np.diff(seconds, append=np.inf), strict=True)):
            first = int(start // peaks.resolution)
            stop = min(
                peaks.intervals(start + settings.window), (start + min(room, 2 * DAY)) // peaks.resolution
            )
            row = self._measure(first, max(int(stop), first + 1))
            earlier = np.nan_to_num(self._clean(first - peaks.intervals(_LULL / 4), first)).max(axis=1)
            if room < min(settings.window, _LULL):
                row = {
                    "each": row["each"] * np.nan,
                    "envelope": row["envelope"],
                    "note": "too close to the next event",
                }
            elif "pgv" in row and row["pgv"] < 2 * np.median(earlier):
                row["note"] = "hardly above the motion before it, so an upper bound"
            row |= {name: events[name].values[number] / (1e3 if name == "depth" else 1) for name in given}
            rows.append(row | {"time": events["time"].values[number]})
        if rows and not any("pgv" in row for row in rows):
            raise InputError(
                f"none of the {len(rows)} events of '{settings.events}' was recorded. "
                "Check their times and zone."
            )
        return self._result(rows, (*_COLUMNS, "peak_time", *given, "note"))

    def _result(self, rows: list[dict[str, Any]], columns: Sequence[str]) -> Outcome:
        peaks, result = self._peaks, table_of(rows, columns)
        days = range(min(day for _, day in peaks.daily), max(day for _, day in peaks.daily) + 1)
        daily = [[peaks.daily.get((station, day), [np.nan])[0] for day in days] for station in peaks.stations]
        after = np.arange(*map(peaks.intervals, _SHOWN)) * peaks.resolution
        self.rejected.sort(key=lambda row: row["time"])
        rejected = table_of(self.rejected, ("time", "station", "pgv", "reason"), "rejected")
        result.update({f"rejected_{name}": column for name, column in rejected.items()})
        each = np.reshape([row["each"] for row in rows], (-1, len(self._site)))
        envelope = np.reshape([row["envelope"] for row in rows], (-1, len(after)))
        result["site_pgv"] = variable(("event", "site"), each, "m s-1", "each station's PGV")
        result["envelope"] = variable(("event", "after"), envelope, "m s-1", "stations' mean peak")
        result["daily_pgv"] = variable(("station", "day"), daily, "m s-1", "peak ground velocity of the day")
        result = result.assign_coords(
            site=self._site,
            station=peaks.stations,
            day=np.array(days, "datetime64[D]"),
            after=variable("after", after, "s", "time after the event"),
        )
        summary = {
            "events": len(rows),
            "with_pgv": int(np.isfinite(result["pgv"]).sum()),
            "threshold": self._settings.threshold,
            "unconfirmed_peaks": len(self._glitches),
            "suspect_peaks": len(self.rejected) - len(self._glitches),
            "seconds_without_response": {name: lost for name, lost in peaks.refused.items() if lost},
        }
        return outcome_of("Shaking", result, summary)._replace(rejected=rejected)
