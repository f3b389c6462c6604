"""What drives dv/v, and by how much?"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from codaflow.report import station_summary
from codaflow.report.findings import fitted_values, read_json
from codaflow.report.healing import excludes_zero
from codaflow.report.parts import Bullets, day, days_in_words, number
from codaflow.results.skill import skill_warnings, skills
from codaflow.results.station_fits import column
from codaflow.results.stations import StationFiles

Settings = Mapping[str, Any]

_MOST_WARNINGS = 2
_DROPS = "Drops at events, and their healing"
# By a term's type. The braces take the name of the series that drives it.
_CAUSES = {
    "reservoir": "Groundwater, fed by the series {forcing}",
    "pore_pressure": "Pore pressure, from the series {forcing}",
    "thermal": "Ground temperature, from the series {forcing}",
    "regressor": "The series {forcing}",
    "seasonal": "A regular cycle",
    "tides": "The tides",
    "trend": "A steady trend",
    "exponential": _DROPS,
    "relaxation": _DROPS,
    "state_variable": _DROPS,
}
# What a term's sensitivity multiplies.
_RISING = {
    "reservoir": "the water table",
    "pore_pressure": "the pressure",
    "thermal": "the temperature",
    "regressor": "that series",
}


def _cause(term: str, kind: str, terms: Settings) -> str:
    """What a term stands for, with its name.

    After a failed run, a fit may be older than the settings ``terms``, which then need not have its term.
    """
    words = _CAUSES.get(kind, f"The study's own function '{kind}'")
    forcing = terms.get(term, {}).get("forcing")
    driver = f"'{forcing}'" if forcing else "of an earlier run"
    return f"{words.format(forcing=driver)} (term '{term}')"


def of_model(name: str, summary_file: Path, table_file: Path, terms: Settings) -> list[str | Bullets]:
    """How well a model fits, and each of its terms, the largest first. ``terms`` are their settings."""
    summary = read_json(summary_file)
    statistics = summary["statistics"]
    measured = ", ".join(f"'{measurement}'" for measurement in summary["measurements"])
    sentences = [f"The model '{name}' explains {_share(statistics['r2'])} of the variance of {measured}."]
    sentences += [f"It explains {_share(skill.r2)} {skill.where}." for skill in skills(statistics)]
    sentences += skill_warnings(statistics)
    if summary["notes"]:
        sentences.append(f"Its fit has {len(summary['notes'])} note(s): see Findings.")

    values = fitted_values(table_file)
    sizes = {term: float(np.ptp(values[term])) for term in summary["terms"]}
    lines = []
    for term in sorted(sizes, key=sizes.__getitem__, reverse=True):
        kind = summary["terms"][term]
        line = f"{_cause(term, kind, terms)}: {number(sizes[term], 100, 2)} % from highest to lowest"
        if kind in _RISING and sizes[term] > 0:
            line += f", lowest on {day(values['time'][values[term].idxmin()])}"
        if _CAUSES.get(kind) == _DROPS:
            line += ", as the measured values show it. The full drops, which can be larger, follow below"
        lines.append(" ".join([f"{line}.", *_behaviour(term, kind, summary["parameters"])]))
    lines.append(f"Not explained: {number(statistics['rms'], 100, 2)} % (RMS).")
    return [" ".join(sentences), Bullets(lines)]


def _share(r2: float | None) -> str:
    """R² in percent, which is never rounded up to 100."""
    if r2 is None or r2 <= 0:
        return "none"
    return "over 99.9 %" if r2 > 0.999 else f"{number(r2, 100, 3 if r2 > 0.99 else 2)} %"


def _behaviour(term: str, kind: str, parameters: Settings) -> list[str]:
    """The sign of a term's effect, and its rate if it has one."""
    size = parameters.get(f"{term}.sensitivity") or parameters.get(f"{term}.slope")
    if size and not excludes_zero(size):
        return ["The data cannot tell this effect from zero."]
    sentences = []
    direction = "falls" if size and size["value"] < 0 else "rises"
    if size and kind in _RISING:
        sentences.append(f"dv/v {direction} when {_RISING[kind]} rises.")
    if size and kind == "trend":
        sentences.append(f"dv/v {direction} with time.")
    decay = parameters.get(f"{term}.decay") if kind == "reservoir" else None
    if decay and decay["status"] == "fitted" and not decay["flags"] and decay["low"]:
        days = days_in_words(1 / decay["value"], 1 / decay["high"], 1 / decay["low"])
        sentences.append(f"The water drains with a time constant of {days}.")
    if f"{term}.gate.threshold" in parameters:
        sentences.append(
            "In the model, rain reaches the groundwater only while the soil is wet (the 'gate')."
        )
    return sentences


def of_network(fits: StationFiles, terms: Settings) -> list[str | Bullets]:
    """The same for a model at each station, with medians over the stations."""
    stations = fits.succeeded
    r2 = column(stations, "statistics", "r2")
    _, warnings = station_summary.describe_model(fits)
    text = (
        f"The model '{fits.label}' was fitted at {len(stations):,} station(s). At the median station it "
        f"explains {_share(np.nanmedian(r2))} of the variance of dv/v, at the worst {_share(np.nanmin(r2))}, "
        f"and at the best {_share(np.nanmax(r2))}."
    )
    text = " ".join([text, *warnings[:_MOST_WARNINGS]])
    if len(warnings) > _MOST_WARNINGS:
        text += f" Findings has {len(warnings) - _MOST_WARNINGS} more warning(s)."
    shares = {term: column(stations, "shares", term) for term in fits.summary["terms"]}
    largest = np.argmax(list(shares.values()), axis=0)
    counts = {term: int((largest == place).sum()) for place, term in enumerate(shares)}
    lines = []
    for term in sorted(shares, key=lambda term: -np.median(shares[term])):
        kind = fits.summary["terms"][term]
        line = (
            f"{_cause(term, kind, terms)}: {_share(np.median(shares[term]))} of the variance at the median "
            f"station. It is the largest term at {counts[term]:,} station(s)."
        )
        low, high = (column(stations, "parameters", f"{term}.sensitivity", end) for end in ("low", "high"))
        if kind in _RISING and np.isfinite(low).any():
            line += (
                f" When {_RISING[kind]} rises, dv/v falls at {(high < 0).sum():,} and rises at "
                f"{(low > 0).sum():,}, counting only intervals that exclude zero."
            )
        lines.append(line)
    return [text, Bullets(lines)]


def of_network_comparison(comparisons: StationFiles) -> str:
    """At how many stations each model is preferred."""
    lines, _ = station_summary.describe_comparison(comparisons)
    return f"The comparison '{comparisons.label}': {' '.join(lines)}"
