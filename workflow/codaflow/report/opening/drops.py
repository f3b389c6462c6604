"""What did earthquakes do, and how fast did the ground heal?"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from codaflow.core.errors import listing
from codaflow.core.times import last_day
from codaflow.report.doubts import Doubts
from codaflow.report.findings import fitted_values, read_json
from codaflow.report.healing import Drop, days_between, drops_of, excludes_zero
from codaflow.report.parts import Topic, day, days_in_words, number
from codaflow.results.monitor_state import moment
from codaflow.results.station_fits import column, is_loose, parameter_entries
from codaflow.results.stations import StationFiles

Files = Mapping[str, Mapping[str, Path]]
Settings = Mapping[str, Any]

_MOST_DROPS = 3  # in sentences; a table has the others
_NOTABLY_SMALLER = 0.9  # of a drop: a term whose values span less than this needs an explanation


def answer(files: Files, settings: Settings, doubts: Doubts, models: list[str]) -> Topic:
    """From the first of the ``models`` that has drops, the stations' models, and ``earthquakes``."""
    topic = Topic("What did earthquakes do?")
    for name in models:
        summary = read_json(files["models"][name])
        if drops_of(summary):
            topic.parts += _of_model(name, summary, files, settings["models"][name]["terms"])
            topic.parts += filter(None, [doubts.sentence("models", name)])
            break
    for name, index in files["station_models"].items():
        fits = StationFiles(index, name)
        topic.parts += [*_of_network(fits), *_shared_healing(fits)]
    for name, path in files["earthquakes"].items():
        if text := _of_analysis(read_json(path), files["shocks"][name]):
            topic.parts.append(f"The analysis '{name}' {text} {doubts.sentence('earthquakes', name)}".strip())
    return topic


def _of_model(name: str, summary: Settings, files: Files, terms: Settings) -> Iterator[str]:
    drops = drops_of(summary)
    detected = [drop for drop in drops if drop.is_detected]
    if len(drops) > 1 or not detected:
        yield (
            f"In the model '{name}', {len(detected):,} of {len(drops):,} event(s) have a drop that the data "
            "can tell from zero. Findings has a table of all."
        )
    if unknown := [moment(drop.time) for drop in drops if _may_be_largest(drop, detected)]:
        yield (
            f"The data do not determine the drop of {listing(unknown, 4)}, so it may be large. This happens "
            "when events are close together, or lie in a gap."
        )
    if not detected:
        return
    healing = summary["healing"]
    for drop in sorted(detected[:_MOST_DROPS], key=lambda drop: drop.time):
        catalogue = files["catalogues"].get(terms.get(drop.term, {}).get("events"))
        yield f"{_size(drop, catalogue)} {_healing(drop, healing['remaining']['time'])}"
    remaining = healing["remaining"]
    deficit = number(remaining["deficit"]["value"], 100, 2)
    yield f"When the data end, on {last_day(remaining['time'])}, dv/v has {deficit} % left to regain."
    if limits := " ".join(_limits(detected[0], summary, files["terms"][name])):
        yield limits


def _may_be_largest(drop: Drop, detected: list[Drop]) -> bool:
    """Whether a drop that cannot be told from zero could as well exceed those that can."""
    if drop.is_detected:
        return False
    high = drop.size["high"]
    return high is None or (bool(detected) and high > abs(detected[0].size["value"]))


def _size(drop: Drop, catalogue: Path | None) -> str:
    size = drop.size
    verb = "lowered" if size["value"] > 0 else "raised"
    text = f"On {_when(drop.time)}, {_event(drop.time, catalogue)} {verb} dv/v by {_percent(size)}."
    if size["status"] == "fixed":
        text += " That size is the catalogue's, and was not fitted."
    if "low_gain" in size["flags"]:
        text += " This dv/v shows changes too small, so the true drop is larger."
    if drop.permanent and excludes_zero(drop.permanent):
        change = "drop" if drop.permanent["value"] > 0 else "rise"
        text += f" It also left a permanent {change} of {_percent(drop.permanent)}."
    return text


def _when(time: str) -> str:
    return f"{day(time)} at {time[11:16]} UTC"


def _percent(entry: Settings) -> str:
    """The size of a change whose interval excludes zero, without its sign."""
    low, high = sorted([abs(entry["low"]), abs(entry["high"])])
    interval = f" ({number(low, 100)} to {number(high, 100)})" if low != high else ""
    return f"{number(abs(entry['value']), 100)} %{interval}"


def _event(time: str, catalogue: Path | None) -> str:
    """With its magnitude, if the catalogue has one."""
    if catalogue:
        table = pd.read_csv(catalogue, dtype={"time": str})
        magnitudes = table["magnitude"][table["time"].str[:19] == time[:19]].dropna()
        if len(magnitudes):
            return f"an earthquake of magnitude {magnitudes.max():.1f}"
    return "an event"


def _healing(drop: Drop, end_of_data: str) -> str:
    half, most = drop.healed[50], drop.healed[90]
    if half[0] is None:
        return "In the model, less than half of it ever heals."
    text = f"Half of it healed within {days_in_words(*half)}"
    if most[0] is None:
        return f"{text}, but it never heals by 90 %."
    recorded = days_between(drop.time, end_of_data) or 0
    if half[0] > recorded:
        return (
            f"Less than half had healed when the data end. The model forecasts half within "
            f"{days_in_words(*half)} of the event, and 90 % within {days_in_words(*most)}."
        )
    if most[0] > recorded:
        return f"{text}. The model forecasts 90 % within {days_in_words(*most)}, after the data end."
    return f"{text}, and 90 % within {days_in_words(*most)}."


def _limits(largest: Drop, summary: Settings, table_file: Path) -> Iterator[str]:
    """Why a drop looks smaller in the figures, and what the numbers depend on."""
    values = fitted_values(table_file)
    seen = float(np.ptp(values[largest.term]))
    if values["time"].min() > largest.time:
        yield "The largest drop came before the data begin, so its size is extrapolated."
    elif seen < _NOTABLY_SMALLER * abs(largest.size["value"]):
        yield (
            f"The figures show only {number(seen, 100, 2)} % of drop, because healing starts at once and "
            "each value is an average over time. The full drop is the model's value at the event's instant."
        )
    shortest = summary["parameters"].get(f"{largest.term}.tau_min")
    if shortest and shortest["status"] == "fixed":
        yield (
            "A drop's size and healing times depend on the shortest relaxation time, which is fixed at "
            f"{days_in_words(shortest['value'])}. The intervals do not include that choice."
        )
    if loose := summary["healing"].get("rests_on_unconstrained"):
        yield f"These numbers are unsure, because the data do not constrain {', '.join(loose[:4])}."


def _of_network(fits: StationFiles) -> Iterator[str]:
    """The events with the largest median drops."""
    stations = fits.succeeded
    keys = [key for key in parameter_entries(stations) if key.split(".")[1:2] == ["drop"] and ":" in key]
    sizes = {key: column(stations, "parameters", key, "value") for key in keys}
    for key in sorted(keys, key=lambda key: -np.nanmedian(sizes[key]))[:_MOST_DROPS]:
        clear = column(stations, "parameters", key, "low") > 0
        text = (
            f"In the model '{fits.label}', the event of {_when(key.rpartition('.')[2])} clearly lowered dv/v "
            f"at {clear.sum():,} of {np.isfinite(sizes[key]).sum():,} station(s)."
        )
        if clear.any():
            largest = int(np.argmax(np.where(clear, sizes[key], -np.inf)))
            station = list(stations)[largest]
            text += (
                f" The median of those drops is {number(np.median(sizes[key][clear]), 100, 2)} %. "
                f"The largest is {_percent(stations[station]['parameters'][key])}, at {station}."
            )
        yield text


def _shared_healing(fits: StationFiles) -> Iterator[str]:
    """The healing times that all stations have in common."""
    for key, entry in parameter_entries(fits.succeeded).items():
        if not key.endswith(".tau_max") or entry["status"] != "shared" or entry.get("plugin"):
            continue
        text = f"In the model '{fits.label}', the stations share the slowest time scale of the healing, τ_max"
        if is_loose(fits.succeeded, key).any():
            yield f"{text}. The data do not constrain it."
        else:
            days = days_in_words(entry["value"], entry["low"], entry["high"])
            yield f"{text}: {days}. Most of a drop heals sooner."


def _of_analysis(summary: Settings, table_file: Path) -> str:
    """The end of a sentence on an entry of ``earthquakes``. It is empty for the types without a drop."""
    if "significant" in summary:  # of the type drops
        text = f"measured a significant drop at {summary['significant']:,} of {summary['events']:,} events."
        if summary["significant"]:
            table = pd.read_csv(table_file)
            largest = table.loc[table["drop"].idxmax()]
            text += (
                f" The largest is {number(largest['drop'], 100)} %, with a standard error of "
                f"{number(largest['error'], 100, 2)} %, on {_when(largest['time'])}."
            )
        return text
    if "tau_max" in summary:  # recovery
        tau = summary["tau_max"]
        if not tau["bounded"]:
            return "cannot tell the healing time from the early recoveries."
        days = days_in_words(tau["value"], tau["low"], tau["high"])
        return f"finds a healing time τ_max of {days} in {summary['fitted']:,} early recoveries."
    if "law" in summary:  # healing
        finds = "finds" if summary["law"]["significant"] else "does not show"
        p_value = number(summary["law"]["p"], digits=2)
        return f"{finds} that the healing time depends on earlier damage (p = {p_value})."
    return ""
