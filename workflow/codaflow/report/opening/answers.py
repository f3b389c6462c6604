"""The questions with which the report opens, and the one figure that goes with them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from codaflow.core.errors import listing
from codaflow.report.doubts import Doubts
from codaflow.report.findings import outdone, preferred, read_json, read_truths
from codaflow.report.opening import alarms, drivers, drops, trust
from codaflow.report.parts import Topic
from codaflow.report.run_summary import describe_truths
from codaflow.report.stations import most_preferred_first
from codaflow.results.stations import StationFiles

Files = Mapping[str, Mapping[str, Path]]

_MOST_MODELS = 2  # that are described; the others are named


def answers(files: Files, settings: Mapping[str, Any], doubts: Doubts) -> list[Topic]:
    """A topic for each question that the study can answer. A monitor's state comes first."""
    models = _leading_models(files, doubts)
    topics = [
        alarms.answer(files, doubts),
        trust.answer(files, doubts),
        _drivers(files, settings, doubts, models),
        drops.answer(files, settings, doubts, models),
        _truths(files),
    ]
    return [topic for topic in topics if topic.parts or topic.warnings]


def leading_figures(files: Files, doubts: Doubts) -> list[str]:
    """The figures that could open the report, the most telling first."""
    in_alarm = [name for name, summary in alarms.summaries(files).items() if summary["state"] == "alarm"]
    figures = [f"monitors/{name}" for name in in_alarm]
    figures += [f"models/{name}/fit" for name in _leading_models(files, doubts)]
    figures += [f"models/{name}/shares" for name in _leading_station_models(files)]
    figures += [f"dvv/{name}" for name in files["measurements"]]
    return figures


def _leading_models(files: Files, doubts: Doubts) -> list[str]:
    """Those that no comparison has ruled out. Undoubted ones come first, and among them the preferred."""
    comparisons = files["comparisons"].values()
    best = preferred(comparisons)
    ruled_out = outdone(comparisons)
    kept = [name for name in files["models"] if name not in ruled_out]
    return sorted(kept, key=lambda name: (bool(doubts.behind("models", name)), name not in best))


def _leading_station_models(files: Files) -> list[str]:
    return most_preferred_first(files["station_models"], files["station_comparisons"])


def _drivers(files: Files, settings: Mapping[str, Any], doubts: Doubts, models: list[str]) -> Topic:
    topic = Topic("What drives it?")
    for name in models[:_MOST_MODELS]:
        terms = settings["models"][name]["terms"]
        topic.parts += drivers.of_model(name, files["models"][name], files["terms"][name], terms)
        topic.parts += filter(None, [doubts.sentence("models", name)])
    for name, path in files["comparisons"].items():
        topic.parts.append(f"The comparison '{name}': {read_json(path)['verdict']}")

    station_models = _leading_station_models(files)
    for name in station_models[:1]:
        fits = StationFiles(files["station_models"][name], name)
        topic.parts += drivers.of_network(fits, settings["models"][name]["terms"])
    for name, index in files["station_comparisons"].items():
        topic.parts.append(drivers.of_network_comparison(StationFiles(index, name)))

    if others := [f"'{name}'" for name in models[_MOST_MODELS:] + station_models[1:]]:
        topic.parts.append(f"Findings also has the model(s) {listing(others, 6)}.")
    if models:
        topic.note = "Sizes are in percent of the velocity. Ranges in brackets are 95 % intervals."
    if files["measurements"] and not settings.get("models"):
        topic.parts.append("The study fits no model, so this report does not say what causes the changes.")
    return topic


def _truths(files: Files) -> Topic:
    topic = Topic("Was the known truth recovered?")
    for path in files["truths"].values():
        text = describe_truths(path)
        if missed := read_truths(path)["misses_interval"].sum():
            text += f" For {missed} result(s), the 95 % interval misses the true value (see Truth)."
        topic.parts.append(text)
    return topic
