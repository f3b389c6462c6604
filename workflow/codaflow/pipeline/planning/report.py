"""What the report, the page to explore and the table of truths read."""

from collections.abc import Callable
from typing import Any

from codaflow.core.errors import InputError, suggestion
from codaflow.core.geometry import rough_distance
from codaflow.core.pairs import Pair
from codaflow.pipeline.planning import correlate, measure
from codaflow.pipeline.planning.plan import Plan
from codaflow.report.contents import results_read
from codaflow.results.paths import Paths

_FEW_PAIRS = 12


def truth_inputs(plan: Plan, is_made: Callable[[str], bool]) -> list[str]:
    """The results that the truths name. ``is_made`` says whether a rule makes a file."""
    for name, entry in plan.study.truths.items():
        if not is_made(plan.paths.within(entry.file)):
            known = [file for files in results_read(plan.study).values() for file in files.values()]
            raise InputError(
                f"truths.{name}.result: the study makes no {entry.file}. {suggestion(entry.file, known)}"
            )
    return sorted({plan.paths.within(entry.file) for entry in plan.study.truths.values()})


def explored_pairs(plan: Plan, measurement: str) -> list[Pair]:
    """All pairs if they are few. Otherwise each station's shortest pair, of verticals if there is one."""
    pairs, places = measure.usable_pairs(plan, measurement), plan.positions
    if len(pairs) <= _FEW_PAIRS:
        return pairs

    def rank(pair: Pair) -> tuple[float, int]:
        first, second = pair.stations
        is_placed = first in places and second in places
        distance = rough_distance(places[first], places[second]) if is_placed else float("inf")
        return 0 if first == second else distance, -sum(channel.endswith("Z") for channel in pair)

    best: dict[str, Pair] = {}
    for pair in sorted(pairs, key=rank):
        for station in pair.stations:
            best.setdefault(station, pair)
    return sorted(set(best.values()))


def explored(plan: Plan) -> dict[str, Any]:
    """What ``explore.html`` shows. A measurement has some pairs' files, within the study's results."""
    study, paths = plan.study.single, Paths()
    pairs: dict[str, dict[str, list[str]]] = {name: {} for name in study.measurements}
    for name, entry in study.measured.items():
        stems = [paths.correlogram(entry.correlation)]
        stems += (
            [paths.measured_pair(entry.folder, name)] if study.keeps_pairs(name) and entry.has_matrix else []
        )
        pairs[name] = {
            pair.name: [stem(pair.name).nc for stem in stems] for pair in explored_pairs(plan, name)
        }
    return {
        "name": study.name,
        "synthetic": bool(study.synthetic),
        "measurements": pairs,
        "models": {name: list(entry.measurement) for name, entry in study.models.items()},
        "comparisons": list(study.comparisons),
        "monitors": list(study.monitors),
        "station_models": list(plan.study.by_station["models"]),
        "station_comparisons": list(plan.study.by_station["comparisons"]),
        "station_monitors": list(plan.study.by_station["monitors"]),
        "series": list(study.series),
        "events": list(study.events),
    }


def explorer_inputs(plan: Plan) -> list[str]:
    shown, paths = explored(plan), plan.paths
    of_pairs = (file for pairs in shown["measurements"].values() for own in pairs.values() for file in own)
    return [
        *paths.dvv.each(shown["measurements"]),
        *paths.dvv.each(shown["measurements"], "json"),
        *dict.fromkeys(map(paths.within, of_pairs)),
        *paths.model.each(shown["models"]),
        *paths.comparison.each(shown["comparisons"], "json"),
        *paths.by_station("comparisons").each(shown["station_comparisons"], "json"),
        *paths.monitor.each(shown["monitors"], "csv"),
        *paths.monitor.each(shown["monitors"], "json"),
        *paths.by_station("models").each(shown["station_models"]),
        *paths.by_station("models").each(shown["station_models"], "json"),
        *paths.by_station("monitors").each(shown["station_monitors"], "json"),
        *paths.series.each(shown["series"]),
        *paths.events.each(shown["events"]),
    ]


def explorer_memory(plan: Plan) -> float:
    """The job holds one correlogram, or the series of one measurement's stations, at a time."""
    needs = [1000.0]
    for name, entry in plan.study.measured.items():
        stations = {station for pair in plan.measured_pairs(name) for station in pair.stations}
        needs.append(1000 + 6e-5 * len(stations) * correlate.times_of(plan, entry.correlation))
        needs.append(correlate.correlogram_memory(plan, entry.correlation))
    return max(needs)
