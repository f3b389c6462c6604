"""A small synthetic study that changes at random, and a model of which vanished days it should keep."""

import os
import shutil
import time

import numpy as np

from tests.small_archive import FIRST
from tests.small_network import write_network
from tests.support import write_study

STATIONS = (0, 1)
TARGETS = [f"results/study/{file}" for file in ("monitors/watch.csv", "quality.csv", "skipped.csv")]
_FIRST_DAYS = 100  # enough for a finished part of the record
_FEWEST_DAYS = 90  # in the archive
_CHOICES = {
    "pairs": (["auto", "cross_station"], ["auto"]),
    "band": ([0.25, 0.8], [0.3, 0.8]),
    "days_per_job": (60, 45),
    "coda": ([4, 20], [5, 18]),
    "smooth": ("1d", "3d"),
    "reference_days": (20, 30),
    "lean": (False, True),
    "false_alarm_every": ("1y", "2y"),
}


def _date(day):
    return str((FIRST + 86_400 * day).date)


class Observatory:
    """Each method in ``CHANGES`` changes the files or the settings, and returns what it did."""

    def __init__(self, folder, draw):
        self.folder, self._draw = folder, draw
        self._archive = folder / "archive"
        self._vault = folder / "vault"  # has the waveforms that have rolled away, for the fresh runs
        self._settings = {key: values[0] for key, values in _CHOICES.items()}
        self._start = None
        self._has_catalogue = False
        self._days = {station: set() for station in STATIONS}
        self._kept = {}  # by station and day: the correlation's settings when it rolled away
        self._rolled_to = 0  # days up to this one are changed no more
        for station in STATIONS:
            self._write(station, range(_FIRST_DAYS))
            (self._vault / self._name(station, 0)).parent.mkdir(parents=True)
        self.change_table()

    @staticmethod
    def _name(station, day):
        return f"S{station:03}/SY.S{station:03}..BHZ.{day:04}"

    def _write(self, station, days, seed=0):
        write_network(self._archive, [station], days, rate=2, seed=seed, reach=20)
        self._days[station] |= set(days)

    def _recipe(self):
        return {key: self._settings[key] for key in ("pairs", "band")}

    def _usable(self):
        """The stations and days that are kept with the present settings."""
        return [key for key, recipe in self._kept.items() if recipe == self._recipe()]

    def _some_stations(self):
        return self._draw.choice([STATIONS, STATIONS, STATIONS[:1], STATIONS[1:]])

    def _inner_day(self, station):
        days = sorted(day for day in self._days[station] if day > self._rolled_to)
        return self._draw.choice(days[1:] if self._draw.random() < 0.5 else days[-8:])

    def add_days(self):
        newest = max(map(max, self._days.values()))
        days = range(newest + 1, newest + 1 + self._draw.choice([1, 1, 2, 5]))
        stations = self._some_stations()
        for station in stations:
            self._write(station, days)
        return f"add {len(days)} day(s) at {stations}"

    def fill_gap(self):
        station = self._draw.choice(STATIONS)
        days = self._days[station]
        gaps = sorted(set(range(self._rolled_to + 1, max(days))) - days)
        if not gaps:
            return self.add_days()
        day = self._draw.choice(gaps)
        self._write(station, [day])
        return f"fill day {day} at {station}"

    def change_day(self):
        station = self._draw.choice(STATIONS)
        day = self._inner_day(station)
        self._write(station, [day], seed=self._draw.randrange(1, 10**6))
        self._redate(self._archive / self._name(station, day))
        return f"change day {day} at {station}"

    def remove_day(self):
        station = self._draw.choice(STATIONS)
        day = self._inner_day(station)
        (self._archive / self._name(station, day)).unlink()
        self._days[station].remove(day)
        return f"remove day {day} at {station}"

    def roll(self):
        if min(map(len, self._days.values())) < _FEWEST_DAYS:
            return self.add_days()
        count, stations = self._draw.choice([1, 1, 2, 6]), self._some_stations()
        for station in stations:
            for day in sorted(self._days[station])[:count]:
                (self._archive / self._name(station, day)).rename(self._vault / self._name(station, day))
                self._days[station].remove(day)
                self._kept[station, day] = self._recipe()
                self._rolled_to = max(self._rolled_to, day)
        return f"roll {count} day(s) at {stations}"

    def put_back(self):
        if not self._kept:
            return self.roll()
        station, day = max(self._kept, key=lambda key: key[::-1])
        shutil.copyfile(self._vault / self._name(station, day), self._archive / self._name(station, day))
        del self._kept[station, day]
        self._days[station].add(day)
        return f"put back day {day} at {station}"

    def move_start(self):
        self._start = self._first_day() + self._draw.choice([1, 3])
        return f"start on day {self._start}"

    def change_setting(self):
        key = self._draw.choice(list(_CHOICES))
        (self._settings[key],) = (value for value in _CHOICES[key] if value != self._settings[key])
        return f"set {key} to {self._settings[key]}"

    def change_table(self):
        noise = np.random.default_rng(self._draw.randrange(10**6)).normal(size=400)
        rows = [f"{_date(day)},{np.sin(day / 20) + 0.1 * noise[day]:+.4f}\n" for day in range(400)]
        (self.folder / "level.csv").write_text("date,level\n" + "".join(rows))
        self._redate(self.folder / "level.csv")
        return "change the table"

    def add_or_remove_table(self):
        self._has_catalogue = not self._has_catalogue
        if not self._has_catalogue:
            (self.folder / "quakes.csv").unlink()
            return "remove the catalogue"
        (self.folder / "quakes.csv").write_text(f"time,magnitude\n{_date(self._draw.randrange(70, 99))},5\n")
        return "add a catalogue"

    def _redate(self, file):
        """As a restored backup or a wrong clock would."""
        os.utime(file, (time.time() + self._draw.choice([0, -(10**7), 3600]),) * 2)

    def _first_day(self):
        days = {*(day for _, day in self._usable()), *(day for own in self._days.values() for day in own)}
        return min(days) if self._start is None else max(self._start, min(days))

    def _study(self, archive):
        chosen, first = self._settings, self._first_day()
        reference = {"start": _date(first), "end": _date(first + chosen["reference_days"])}
        measurement = {"coda": chosen["coda"], "smooth": chosen["smooth"], "reference": reference}
        terms = {"water": {"type": "regressor", "forcing": "level"}}
        watch = {
            "model": "site",
            "start": _date(first + 60),
            "false_alarm_every": chosen["false_alarm_every"],
        }
        study = {
            "days_per_job": chosen["days_per_job"],
            "lean": chosen["lean"],
            "waveforms": {"archive": str(archive)},
            "correlations": {
                "noise": {"sampling_rate": 2, "window": "10min", "max_lag": 25, **self._recipe()}
            },
            "measurements": {"daily": {"correlation": "noise", "causal": True, **measurement}},
            "series": {"level": {"file": str(self.folder / "level.csv"), "unit": "m"}},
            "models": {"site": {"measurement": "daily", "fit": {"end": _date(first + 59)}, "terms": terms}},
            "monitors": {"watch": {"measurement": "daily", **watch}},
        }
        if self._start is not None:
            study["start"] = _date(self._start)
        if self._has_catalogue:
            study["events"] = {"quakes": {"file": str(self.folder / "quakes.csv")}}
        return study

    def write_study(self):
        write_study(self.folder, self._study(self._archive))

    def write_fresh_study(self, folder):
        """The same study without any result, on an archive that still has the days that should be kept."""
        shutil.copytree(self._archive, folder / "archive", copy_function=os.link)
        for station, day in self._usable():
            os.link(self._vault / self._name(station, day), folder / "archive" / self._name(station, day))
        write_study(folder, self._study(folder / "archive"))

    def damage_result(self, files):
        """Of ``files``, within the results. One that is the only copy of vanished days is only removed."""
        results = self.folder / "results/study"
        file = results / self._draw.choice(sorted(files))
        is_history = any(file.samefile(kept) for kept in results.glob("history/**/*.nc"))
        share = None if is_history else self._draw.choice([None, 0, 0.5, 0.99])
        if share is None:
            file.unlink()
        else:
            os.truncate(file, int(share * file.stat().st_size))
        return f"{'remove' if share is None else f'cut to {share:.0%}'} {file.relative_to(results)}"


CHANGES = {  # with their weights
    Observatory.add_days: 4,
    Observatory.fill_gap: 2,
    Observatory.change_day: 2,
    Observatory.remove_day: 2,
    Observatory.roll: 4,
    Observatory.put_back: 1,
    Observatory.move_start: 0.5,
    Observatory.change_setting: 4,
    Observatory.change_table: 2,
    Observatory.add_or_remove_table: 1,
}
