"""The report's topics on entries with a result for each station. None grows with the stations."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from codaflow.figures.quantities import in_words, shown_unit
from codaflow.report import station_summary
from codaflow.report.parts import Table, Topic, digits_for, number, span
from codaflow.results.monitor_state import goes_stale_at
from codaflow.results.paths import Paths
from codaflow.results.station_fits import Stations, column, found_parameters, is_loose
from codaflow.results.stations import StationFiles

MODEL_VIEWS = ("parameters", "map", "shares", "fits")


def most_preferred_first(models: Iterable[str], comparisons: Mapping[str, Path]) -> list[str]:
    """Models at each station, by the number of stations at which the comparisons prefer them."""
    preferred = []
    for name, index in comparisons.items():
        preferred += [facts["preferred"] for facts in StationFiles(index, name).succeeded.values()]
    return sorted(models, key=preferred.count, reverse=True)


def _topic(section: str, title: str, files: StationFiles) -> Topic:
    lines, warnings = station_summary.DESCRIBERS[section](files)
    return Topic(title, [" ".join(line[0].upper() + line[1:] for line in lines)], warnings)


def tables(section: str, name: str, index: Path) -> Topic:
    """A series or a measurement that was read for each station."""
    kind = "Series" if section == "series" else "dv/v"
    return _topic(section, f"{kind} '{name}' at each station", StationFiles(index, name))


def model(name: str, index: Path) -> Topic:
    """The parameters and the terms' shares across the stations, and the notes of the fits."""
    fits = StationFiles(index, name)
    stations = fits.succeeded
    topic = _topic("models", f"Model '{name}' at each station", fits)
    terms = []
    for term, kind in fits.summary["terms"].items():
        shares = column(stations, "shares", term)
        terms.append([term, kind, number(np.median(shares), 100, 2), span(shares.min(), shares.max(), 100)])
    topic.parts.append(Table(["Term", "Type", "Median share of the variance (%)", "Range (%)"], terms))
    topic.parts.append(_parameters(name, stations))
    if doubted := [station for station, facts in stations.items() if facts["doubts"]]:
        for part in topic.parts:
            if isinstance(part, Table):
                part.doubt = f"This includes {len(doubted):,} station(s) whose dv/v is doubted."
    if notes := station_summary.grouped(stations, _other_notes):
        topic.parts.append(Table(["Notes of the fits"], [[note] for note in notes]))
    example = Paths().figure(f"models/{name}/{next(iter(stations))}/fit")[0]
    topic.parts.append(f"A station's own figures are made on request: name {example} as a target of the run.")
    return topic


def _other_notes(facts: dict[str, list[str]]) -> list[str]:
    """The table of the parameters already counts those that are not constrained."""
    return [note for note in facts["notes"] if note.partition(" ")[0] not in facts["parameters"]]


def _parameters(name: str, stations: Stations) -> Table:
    rows = []
    entries = found_parameters(stations)
    for key, entry in entries.items():
        unit, factor = shown_unit(key, entry)
        value, low, high = (column(stations, "parameters", key, end) for end in ("value", "low", "high"))
        median = number(np.nanmedian(value), factor)
        spread = span(np.nanmin(value), np.nanmax(value), factor)
        if entry["status"] == "shared":  # all stations have the same value
            median = number(entry["value"], factor, digits_for(entry["low"], entry["high"]))
            spread = f"shared (95 % interval: {span(entry['low'], entry['high'], factor)})"
        rows.append(
            [
                in_words(key, entry),
                median,
                spread,
                "" if unit == "1" else unit,
                str(is_loose(stations, key).sum()),
                "" if "range" in entry else str(((low > 0) | (high < 0)).sum()),
            ]
        )
    header = ["Parameter", "Median", "Range", "Unit", "Not constrained at", "Differs from zero at"]
    note = f"The counts are of {len(stations)} station(s)."
    return Table(header, rows, Paths().by_station("models")(name).csv, note, keys=list(entries))


def comparison(name: str, index: Path) -> Topic:
    """At how many stations each model is preferred, and at how many it is ruled out."""
    comparisons = StationFiles(index, name)
    stations = comparisons.succeeded
    rows = []
    for compared in comparisons.summary["models"]:
        skills = [
            column(stations, "models", compared, key) for key in ("r2", "held_back_r2", "validation_r2")
        ]
        rows.append(
            [
                compared,
                str(sum(facts["preferred"] == compared for facts in stations.values())),
                str(sum(compared not in facts["supported"] for facts in stations.values())),
                *(number(np.nanmedian(r2)) if np.isfinite(r2).any() else "" for r2 in skills),
            ]
        )
    header = ["Model", "Preferred at", "Ruled out at", "Median R²", "Held back", "Outside the fit"]
    topic = _topic("comparisons", f"Comparison '{name}' at each station", comparisons)
    topic.parts.append(Table(header, rows, Paths().by_station("comparisons")(name).csv))
    topic.parts += station_summary.grouped(stations, lambda facts: facts["notes"])
    return topic


def monitor(name: str, index: Path, changed_defaults: Sequence[str]) -> Topic:
    """The one state of all stations, and those that are not OK."""
    monitors = StationFiles(index, name)
    whole, is_calm = monitors.summary, monitors.summary["state"] == "ok"
    topic = Topic(
        f"Monitor '{name}' at each station: {whole['state']}", warnings=[] if is_calm else [whole["text"]]
    )
    topic.due = None if whole["state"] == "late" else goes_stale_at(whole)
    topic.parts += [whole["text"]] * is_calm + whole["notes"]
    troubled = [
        [station, facts["state"], facts["text"]]
        for station, facts in monitors.stations.items()
        if facts["state"] != "ok"
    ]
    if troubled:
        troubled.sort(key=lambda row: row[1] != "alarm")
        table = Paths().by_station("monitors")(name).csv
        topic.parts.append(Table(["Station", "State", "What was seen"], troubled, table))
    topic.parts += station_summary.grouped(monitors.succeeded, lambda facts: facts["notes"])
    topic.parts += changed_defaults
    return topic
