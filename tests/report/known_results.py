"""Synthetic result files of any size, written from formulas, for the page to explore.

dv/v is a yearly wave with a drop. Station n has that and n × ``STATION_STEP`` more.
"""

import json
import os
from pathlib import Path

import numpy as np

from codaflow.results import store
from codaflow.results.files import write_csv, write_json
from codaflow.results.paths import Paths

ODD = '</script><img src=x onerror="alert(1)"><b>%{x}</b> &amp; {{ 7 * 7 }}'
START = np.datetime64("2015-01-01", "us")
DAY = np.timedelta64(1, "D")
DROP_DAY, GAP, DOUBTFUL_DAY = 200, slice(100, 110), 50
ERROR, STATION_STEP = 2e-4, 1e-4
LAG = np.arange(-200, 201) / 25


def wave(days):
    return 0.01 * np.sin(2 * np.pi * np.arange(days) / 365)


def drop(days):
    return -0.005 * (np.arange(days) >= DROP_DAY)


def correlation(dvv):
    """A coda that arrives earlier when the ground is faster."""
    stretched = np.abs(LAG) * (1 + np.asarray(dvv)[..., None])
    return (np.cos(2 * np.pi * 5 * stretched) * np.exp(-stretched / 4)).astype(np.float32)


def stamp(day):
    return f"{np.datetime_as_string(START + day * DAY, 's')}Z"


class Results:
    """Each method writes some files into ``folder``, and adds them to ``shown``."""

    def __init__(self, folder: Path, days: int, seconds: int = 86_400):
        self.folder, self.paths, self.days, self.seconds = folder, Paths(folder), days, seconds
        self.time = START + np.arange(days) * np.timedelta64(seconds, "s")
        self.dvv = wave(days) + drop(days)
        self.dvv[GAP] = np.nan
        self.count = np.isfinite(self.dvv).astype(np.int32)
        self.shown = {"name": "known", "synthetic": True, "measurements": {}, "models": {}}
        self.shown |= {"monitors": [], "series": [], "events": []}

    def table(self, name):
        with store.create(self.paths.dvv(name).nc, "", stack_seconds=self.seconds) as file:
            self._series(file, dvv_error=np.nan, coherence=np.nan)
        write_json(self.paths.dvv(name).json, {})
        self.shown["measurements"][name] = {}
        return self

    def network(self, name, stations, placed=True, keep_pairs=True):
        """One pair for each station. Their files are links to one, to save disk."""
        names = [f"SY.S{number:03d}" for number in range(stations)] if isinstance(stations, int) else stations
        pairs = [f"{station}..BHE-{station}..BHZ" for station in names]
        flag = np.int8(1 - self.count)
        flag[DOUBTFUL_DAY] = 3
        number, each = np.arange(len(names)), np.ones((len(names), 1), np.int8)
        with store.create(
            self.paths.dvv(name).nc, "", stack_seconds=self.seconds, method="stretching"
        ) as file:
            self._series(file, dvv_error=ERROR, coherence=0.9)
            self._similarity(file)
            file.add("flag", "time", flag)
            file.add("station", "station", names)
            file.add("pair", "pair", pairs)
            for key, values in {
                "dvv": np.float32(self.dvv + STATION_STEP * number[:, None]),
                "dvv_error": np.float32(each * (0 * self.dvv + 2 * ERROR)),
                "coherence": np.float32(each * (0 * self.dvv + 0.8)),
                "flag": each * flag,
            }.items():
                file.add(f"station_{key}", ("station", "time"), values)
            file.add("pair_coda_start", "pair", np.full(len(pairs), 1.0))
            file.add("pair_coda_end", "pair", np.full(len(pairs), 6.0))
            if placed:
                file.add("station_longitude", "station", 12 + 0.25 * (number % 15))
                file.add("station_latitude", "station", 41 + 0.2 * (number // 15) + 0.03 * (number % 4))
        doubt = {
            "cause": "clock",
            "text": f"A clock drifts at {names[-1]}.",
            "start": stamp(300),
            "end": stamp(320),
        }
        write_json(self.paths.dvv(name).json, {"verdict": "doubtful", "doubts": [doubt], "accepted": []})
        self.shown["measurements"][name] = {
            pair: self._pair_files(name, at)[: 1 + keep_pairs] for at, pair in enumerate(pairs)
        }
        return self

    def _pair_files(self, name, number):
        files = [f"{kind}/{name}/{number}.nc" for kind in ("correlograms", "similarity")]
        if number:
            for file in (self.folder / file for file in files):
                os.link(file.with_name("0.nc"), file)
            return files
        with store.create(self.folder / files[0], "", stack_seconds=self.seconds, band=[4, 6]) as file:
            file.add("time", "time", self.time)
            file.add("lag", "lag", LAG)
            file.add("count", "time", self.count)
            rows = np.flatnonzero(self.count)
            file.add_rows("correlation", ("time", "lag"), rows, correlation(self.dvv[rows]))
        with store.create(self.folder / files[1], "") as file:
            file.add("time", "time", self.time)
            self._similarity(file)
        return files

    def _series(self, file, **constant):
        file.add("time", "time", self.time)
        file.add("dvv", "time", self.dvv)
        file.add("count", "time", self.count)
        for key, value in constant.items():
            file.add(key, "time", 0 * self.dvv + value)

    def _similarity(self, file):
        stretch, rows = np.expm1(np.linspace(-0.05, 0.05, 201)), np.flatnonzero(self.count)
        file.add("stretch", "stretch", stretch)
        matrix = 0.9 * np.cos(100 * (stretch - self.dvv[rows, None]))
        file.add_rows("similarity", ("time", "stretch"), rows, np.float32(matrix))

    def model(self, name, measurement):
        terms = {"water": wave(self.days), "damage": drop(self.days)}
        summary = json.dumps({"measurements": [measurement], "terms": dict.fromkeys(terms, "")})
        with store.create(self.paths.model(name).nc, "", stack_seconds=self.seconds, summary=summary) as file:
            file.add("time", "time", self.time)
            fitted = sum(terms.values()) + 1e-4
            for key, values in (terms | {"fitted": fitted, "residual": self.dvv - fitted}).items():
                file.add(key, "time", values)
            file.add("used", "time", np.arange(self.days) < 300)
        self.shown["models"][name] = [measurement]
        return self

    def comparison(self, preferred, ruled_out):
        summary = {"preferred": preferred, "supported": [preferred], "models": {preferred: {}, ruled_out: {}}}
        write_json(self.paths.comparison("which").json, summary)
        self.shown["comparisons"] = ["which"]
        return self

    def weather(self, unit="mm", events=1):
        """12.3 mm of rain on every tenth day. The largest event is on the day of the drop."""
        with store.create(
            self.paths.series("rain").nc, "", step_seconds=self.seconds, unit=unit, aggregation="sum"
        ) as file:
            file.add("time", "time", self.time)
            file.add("value", "time", 12.3 * (np.arange(self.days) % 10 == 0))
            file.add("filled", "time", np.zeros(self.days, bool))
        with store.create(self.paths.events("quakes").nc, "") as file:
            others = np.random.default_rng(0).choice(self.time, events - 1)
            file.add("time", "event", np.r_[self.time[[DROP_DAY]] + np.timedelta64(6, "h"), others])
            file.add("magnitude", "event", np.r_[7.8, np.linspace(2, 5, events - 1)])
        self.shown |= {"series": ["rain"], "events": ["quakes"]}
        return self

    def monitor(self, name, measurement, state, text="It is so.", has_end=True):
        """Its score is 1, but for 9 on the day of the drop."""
        is_alarm = np.arange(self.days) == DROP_DAY
        columns = {"time": self.time, "dvv": self.dvv, "expected": wave(self.days), "score": 1 + 8 * is_alarm}
        write_csv(self.paths.monitor(name).csv, columns | {"alarm": is_alarm.astype(int)})
        alarm = {"start": stamp(DROP_DAY), "end": stamp(DROP_DAY + 20), "size": -0.005, "text": text}
        told = {"state": state, "text": text, "last": stamp(self.days - 1), "threshold": 5.0}
        told |= {"due": stamp(self.days + 2), "study_end": stamp(self.days) if has_end else None}
        told |= {"measurement": measurement, "model": None, "notes": []}
        write_json(self.paths.monitor(name).json, told | {"alarms": [alarm | {"is_fault": False}]})
        self.shown["monitors"].append(name)
        return self


def national_network(folder, bands=1):
    """200 stations for ten years, with a model and a monitor for each band, rain, and 20,000 events."""
    results = Results(folder, 3653).weather(events=20_000)
    for name in (f"band{number}" for number in range(bands)):
        results.network(name, 200).model(name, name).monitor(name, name, "ok")
    return results
