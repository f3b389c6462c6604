"""Can dv/v be trusted?"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from codaflow.core.errors import listing
from codaflow.report import station_summary
from codaflow.report.doubts import Doubts
from codaflow.report.findings import VERDICTS
from codaflow.report.parts import Topic, day, number
from codaflow.report.run_summary import gain_warnings
from codaflow.results import store
from codaflow.results.dvv import read_dvv
from codaflow.results.stations import StationFiles

Files = Mapping[str, Mapping[str, Path]]

_MOST_DESCRIBED = 3  # measurements; the others are named
_MEANING = "dv/v is the relative change of seismic velocity in the ground. A fall means slower waves."
_UNCHECKED = "was read from a table, so codaflow could not check how it was measured."


def answer(files: Files, doubts: Doubts) -> Topic:
    """The verdict on each measurement, with its size and its error. The doubted ones come first."""
    topic = Topic("Can dv/v be trusted?")
    verdicts = doubts.verdicts
    names = sorted(verdicts, key=lambda name: not verdicts[name].get("doubts"))
    for name in names[:_MOST_DESCRIBED]:
        text = f"The measurement {_verdict(name, verdicts[name])} {_extent(files['measurements'][name])}"
        if verdicts[name].get("doubts"):
            topic.warnings.append(text)
        else:
            topic.parts.append(text)

    others: dict[str, list[str]] = {}
    for name in names[_MOST_DESCRIBED:]:
        others.setdefault(verdicts[name].get("verdict", "not checked"), []).append(f"'{name}'")
    topic.parts += [f"Also {word}: {listing(alike, 6)}." for word, alike in others.items()]

    for name, index in files["station_measurements"].items():
        topic.parts.append(_of_stations(StationFiles(index, name)))
    if topic.parts or topic.warnings:
        topic.note = _MEANING
    return topic


def _verdict(name: str, verdict: Mapping[str, Any]) -> str:
    if not verdict:
        return f"'{name}' {_UNCHECKED}"
    if verdict["doubts"]:
        causes = listing(dict.fromkeys(doubt["cause"] for doubt in verdict["doubts"]))
        return f"'{name}' is {verdict['verdict']} (cause: {causes}). {VERDICTS[verdict['verdict']]}"
    results = [check["result"] for check in verdict["checks"]]
    text = f"'{name}' is sound: it passed {results.count('passed')} checks for false changes"
    if impossible := results.count("not_possible"):
        text += f", and {impossible} more could not be made"
    sentences = [f"{text}.", *gain_warnings(verdict)]
    if accepted := dict.fromkeys(doubt["cause"] for doubt in verdict["accepted"]):
        sentences.append(f"The study file accepts these doubts: {listing(accepted)}.")
    sentences += [station["text"] for station in verdict["left_out"][:1]]
    return " ".join(sentences)


def _extent(path: Path) -> str:
    """The period, the range and the error of the values that count."""
    with store.read(path) as file:
        series = read_dvv(file)
        time = file["time"][series.usable]
    if not len(time):
        return "It has no usable value."
    dvv = series.measured[series.usable]
    first, last = day(str(time[0])), day(str(time[-1]))
    period = f"On {first}" if first == last else f"From {first} to {last}"
    text = f"{period}, its highest and lowest values differ by {number(np.ptp(dvv), 100, 2)} %."
    errors = series.error[series.usable & np.isfinite(series.error)]
    if len(errors):
        text += f" The typical error of a value is {number(np.median(errors), 100, 2)} %."
    return text


def _of_stations(tables: StationFiles) -> str:
    stations = tables.succeeded
    sentences = [f"The measurement '{tables.label}' has a dv/v at {len(stations):,} station(s)."]
    if doubted := [station for station, facts in stations.items() if facts.get("doubts")]:
        sentences.append(f"It is doubted at {len(doubted):,}: {listing(doubted, 6)}.")
    else:
        sentences.append(f"It {_UNCHECKED}")
    return " ".join(sentences + station_summary.failures(tables))
