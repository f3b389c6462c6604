"""Which entries of a study have a result for each station, and not one result."""

from __future__ import annotations

from typing import Any

from codaflow.core.errors import SettingError
from codaflow.results.paths import Paths
from codaflow.study.section import dotted, sections
from codaflow.study.tables import TableMeasurement
from codaflow.study.view import StudyView

SECTIONS = ("measurements", "series", "models", "comparisons", "monitors")
_ADVICE = {
    "models": "Add 'each: station' here",
    "monitors": "Add 'each: station' here",
}


def entries_by_station(study: Any) -> dict[str, dict[str, Any]]:
    """By section and name. A measurement from waveforms is not among them: it has one result as well."""
    models = {name: entry for name, entry in study.models.items() if entry.each}
    monitors = {name: entry for name, entry in study.monitors.items() if entry.each}
    comparisons = {
        name: entry for name, entry in study.comparisons.items() if models.keys() & set(entry.models)
    }
    split = _measurements_split(models, monitors)
    measurements = {
        name: entry
        for name, entry in study.measurements.items()
        if isinstance(entry, TableMeasurement) and (entry.names_stations or name in split)
    }
    long_tables = [entry for entry in measurements.values() if not entry.names_stations]
    series = {
        name: entry
        for name, entry in study.series.items()
        if entry.names_stations or any(_is_same_table(entry, table) for table in long_tables)
    }
    return dict(zip(SECTIONS, (measurements, series, models, comparisons, monitors), strict=True))


def _measurements_split(models: dict[str, Any], monitors: dict[str, Any]) -> list[str]:
    """The measurements that these entries take station by station."""
    fitted = [name for model in models.values() for name in model.measurement]
    return list(dict.fromkeys([*fitted, *(monitor.measurement for monitor in monitors.values())]))


def main_result(study: Any, paths: Paths, section: str, name: str) -> str:
    """An entry's netCDF file; or its index, if it has a file for each station."""
    if name in study.by_station.get(section, ()):
        return paths.by_station(section)(name).json
    return paths.of_section(section)(name).nc


def _is_same_table(series: Any, measurement: TableMeasurement) -> bool:
    """Whether a series is one more column of the rows that a measurement reads."""
    is_same_sheet = (series.file, series.sheet) == (measurement.file, measurement.sheet)
    return is_same_sheet and not series.gauges and series.where in (None, measurement.where)


def refuse_single_uses(study: StudyView, single: StudyView, by_station: dict[str, dict[str, Any]]) -> None:
    """Refuse an entry with one result that names an entry with a result for each station.

    ``single`` is the study without the latter. Such an entry fails its check only there.
    """
    names = [name for entries in by_station.values() for name in entries]
    for key, section in sections(single) if names else ():
        problem = _problem_of(section, single) if key else None
        if problem and not _problem_of(section, study):
            named = next((f"'{name}'" for name in names if f"'{name}'" in problem.problem), "what it names")
            fix = _ADVICE.get(key.partition(".")[0], "Give the station that you want an entry of its own")
            raise SettingError(
                dotted(key, problem.key), f"{named} has a result for each station, and this needs one. {fix}."
            )


def _problem_of(section: Any, study: StudyView) -> SettingError | None:
    try:
        section.check(study)
    except SettingError as error:
        return error
    except LookupError as error:
        return SettingError("", str(error))
    return None
