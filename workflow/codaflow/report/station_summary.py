"""The results across stations in a few lines, for the end of a run and for the report."""

import re
from collections import Counter
from collections.abc import Callable, Container, Iterator, Mapping
from pathlib import Path

import numpy as np

from codaflow.core.errors import listing
from codaflow.results.paths import Paths
from codaflow.results.skill import skill_warnings
from codaflow.results.station_fits import column, found_parameters, is_loose
from codaflow.results.stations import Facts, StationFiles
from codaflow.study.root import Study

_MOST_KINDS = 5  # of sentences about single stations
_UNSEEN = {("held_back_r2",): "held back", ("validation", "r2"): "outside the fit"}


def station_summary(study: Study, results: Path, current: Container[Path]) -> Iterator[str]:
    """``current`` are the files that are up to date."""
    for section, entries in study.by_station.items():
        for name in entries:
            index = Path(Paths(results).by_station(section)(name).json)
            if index in current:
                files = StationFiles(index, name)
                lines, warnings = DESCRIBERS[section](files)
                yield from (f"{name}: {line}" for line in lines)
                yield from (f"{name}: WARNING. {warning}" for warning in warnings)


def grouped(stations: Mapping[str, Facts], sentences_of: Callable[[Facts], list[str]]) -> list[str]:
    """Each kind of sentence once, with its stations. Warnings and common kinds come first."""
    kinds: dict[str, dict[str, str]] = {}
    for station, facts in stations.items():
        for sentence in sentences_of(facts):
            kind = re.sub(r"-?\d[\d.,:T-]*", "#", sentence.replace(station, ""))
            kinds.setdefault(kind, {}).setdefault(station, sentence)
    lines = []
    ranked = sorted(kinds, key=lambda kind: ("WARNING" not in kind, -len(kinds[kind])))
    for sentences in (kinds[kind] for kind in ranked[:_MOST_KINDS]):
        first, sentence = next(iter(sentences.items()))
        which = "all stations" if len(sentences) == len(stations) > 1 else listing(sentences, 4)
        example = f", as at {first}" if len(set(sentences.values())) > 1 else ""
        lines.append(f"At {which}{example}: {sentence.removesuffix('.')}.")
    if len(kinds) > _MOST_KINDS:
        lines.append(f"The JSON file of the stations has {len(kinds) - _MOST_KINDS} more kind(s) of these.")
    return lines


def failures(files: StationFiles) -> list[str]:
    """Which stations have no result, and why."""
    count = len(files.stations) - len(files.succeeded)
    reasons = grouped(files.stations, lambda facts: [facts["problem"]] if "problem" in facts else [])
    return [f"{count} of {len(files.stations)} stations have no result. {' '.join(reasons)}"] if count else []


def describe_tables(tables: StationFiles) -> tuple[list[str], list[str]]:
    """The lines and the warnings on a series or a measurement."""
    assumed = grouped(tables.succeeded, lambda facts: facts.get("assumptions", []))
    warned = [line.replace("WARNING: ", "") for line in assumed if "WARNING" in line]
    read = tables.succeeded.values()
    first, last = min(facts["start"] for facts in read), max(facts["end"] for facts in read)
    missing = 100 * column(tables.succeeded, "share_missing")
    text = f"read at {len(read)} station(s), from {first[:10]} to {last[:10]}"
    if missing.any():
        worst = list(tables.succeeded)[int(missing.argmax())]
        text += (
            f". Values are missing for {np.median(missing):.2g} % of the time at the median station, "
            f"and for {missing.max():.2g} % at the worst, {worst}"
        )
    lines = [f"{text}.", *(line for line in assumed if "WARNING" not in line)]
    return lines, [*failures(tables), *tables.summary.get("warnings", ()), *warned]


def describe_model(fits: StationFiles) -> tuple[list[str], list[str]]:
    """The lines and the warnings on a model."""
    stations = fits.succeeded
    r2 = column(stations, "statistics", "r2")
    text = (
        f"fitted at {len(stations)} station(s). R² is {np.nanmin(r2):.2f} to {np.nanmax(r2):.2f}, "
        f"with a median of {np.nanmedian(r2):.2f}"
    )
    for keys, label in _UNSEEN.items():
        if np.isfinite(unseen := column(stations, "statistics", *keys)).any():
            text += f" ({label}: {np.nanmedian(unseen):.2f})"
    lines, warnings = [f"{text}."], failures(fits)
    lines += [
        _shared(key, entry)
        for key, entry in found_parameters(stations).items()
        if entry["status"] == "shared"
    ]
    warnings += grouped(stations, _input_warnings)
    counts = {key: is_loose(stations, key).sum() for key in found_parameters(stations)}
    if loose := [f"{key} at {count} station(s)" for key, count in counts.items() if count]:
        lines.append(f"the data do not constrain {listing(loose, 4)}.")
    if poor := [name for name, facts in stations.items() if skill_warnings(facts["statistics"])]:
        warnings.append(f"It forecasts worse than the mean at {len(poor)} station(s): {listing(poor, 6)}.")
    if doubted := [name for name, facts in stations.items() if facts["doubts"]]:
        causes = dict.fromkeys(cause for name in doubted for cause in stations[name]["doubts"])
        warnings.append(
            f"The dv/v is doubted ({listing(causes)}) at {listing(doubted, 6)}, and so is its fit."
        )
    return lines, warnings


def _shared(key: str, entry: Facts) -> str:
    unit = "" if entry["unit"] == "1" else f" {entry['unit']}"
    interval = f"{entry['low']:.4g} to {entry['high']:.4g}"
    return f"the stations share {key} = {entry['value']:.4g}{unit} (95 % interval: {interval})."


def _input_warnings(facts: Facts) -> list[str]:
    """A fit's warnings, without those on its forecasts, which are counted."""
    return [text for text in facts.get("warnings", ()) if text not in skill_warnings(facts["statistics"])]


def describe_comparison(comparisons: StationFiles) -> tuple[list[str], list[str]]:
    """The lines and the warnings on a comparison."""
    outcomes = comparisons.succeeded.values()
    counts = Counter(facts["preferred"] for facts in outcomes).most_common()
    preferred = ", ".join(f"'{model}' at {count}" for model, count in counts)
    decided = sum(facts["decided"] for facts in outcomes)
    text = (
        f"of {len(outcomes)} station(s), the preferred model is {preferred}. "
        f"The data rule out all other models at {decided}."
    )
    return [text], failures(comparisons)


def describe_monitor(monitors: StationFiles) -> tuple[list[str], list[str]]:
    """The lines on a monitor. Its text already names the stations that are not watched."""
    whole = monitors.summary
    alarms = [len(facts["alarms"]) for facts in monitors.succeeded.values() if facts["alarms"]]
    so_far = f"So far, {sum(alarms)} alarm(s) at {len(alarms)} station(s)."
    return [f"{whole['state'].upper()}. {whole['text']}", " ".join([so_far, *whole["notes"]])], []


DESCRIBERS = {
    "measurements": describe_tables,
    "series": describe_tables,
    "models": describe_model,
    "comparisons": describe_comparison,
    "monitors": describe_monitor,
}
