"""What the report of a study draws on. Planning imports this, so it needs no numerical library."""

from pathlib import PurePath
from typing import Any

from codaflow.results.paths import Paths
from codaflow.study.root import Study

QUALITY = "Data quality"

# By a figure's first folder, in the report's order. Any other folder is a group of its own, after these.
_GROUPS = {
    "monitors": "Monitors",
    "dvv": "Velocity change",
    "frequency": "Velocity change by frequency",
    "verdict": "Evidence for the verdicts",
    "similarity": "Similarity matrices",
    "correlograms": "Correlograms",
    "clock": "Clock errors",
    "models": "Models",
    "comparisons": "Comparisons of models",
    "availability": QUALITY,
    "quality": QUALITY,
    "muting": QUALITY,
    "series": QUALITY,
}


def group_of(figure: str) -> str:
    folder = figure.partition("/")[0]
    return _GROUPS.get(folder, folder.replace("_", " ").capitalize())


def in_order(figures: list[str]) -> list[str]:
    """Group by group."""
    order = [*_GROUPS.values(), *map(group_of, figures)]
    return sorted(figures, key=lambda figure: order.index(group_of(figure)))


def results_read(study: Study) -> dict[str, dict[str, str]]:
    """By kind and name, the files within the study's results whose numbers the report gives."""

    def single(file: str, is_made: object) -> dict[str, str]:
        return {"": file} if is_made else {}

    site, paths = study.site, Paths()
    by_station = {
        f"station_{section}": {name: paths.by_station(section)(name).json for name in entries}
        for section, entries in study.by_station.items()
    }
    study = study.single
    has_array, inversions = site and (site.beamforming or site.focal_spot), site.inversions if site else ()
    return {
        **by_station,
        "measurements": {name: paths.dvv(name).nc for name in study.measurements},
        "models": {name: paths.model(name).json for name in study.models},
        "terms": {name: paths.model(name).csv for name in study.models},
        "comparisons": {name: paths.comparison(name).json for name in study.comparisons},
        "monitors": {name: paths.monitor(name).json for name in study.monitors},
        "analyses": {name: paths.analysis(name).nc for name in study.analyses},
        "earthquakes": {name: paths.earthquakes(name).json for name in study.earthquakes},
        "shocks": {name: paths.earthquakes(name).csv for name in study.earthquakes},
        "beams": single(paths.beamforming.json, site and site.beamforming),
        "dispersion": single(paths.dispersion.csv, site and site.focal_spot),
        "profiles": {name: paths.profile(name).json for name in inversions},
        "sensitivity": {name: paths.sensitivity(name).csv for name in inversions},
        "truths": single(paths.truths.csv, study.truths),
        "quality": single(paths.quality.nc, study.correlations),
        "skipped": single(paths.skipped.csv, study.sources or has_array),
        "series": {name: paths.series(name).json for name in study.series},
        "events": {name: paths.events(name).json for name in study.events},
        "catalogues": {name: paths.events(name).csv for name in study.events},
    }


def shown_settings(study: Study) -> dict[str, Any]:
    """Every setting in force. A page gets passed on, so a path keeps only its last part."""
    return {key: without_folders(value) for key, value in study.settings().items() if value != {}}


def without_folders(value: Any) -> Any:
    """Plain values, with each absolute path among them cut to its last part."""
    if isinstance(value, dict):
        return {key: without_folders(item) for key, item in value.items()}
    if isinstance(value, list):
        return [without_folders(item) for item in value]
    return (
        f".../{PurePath(value).name}" if isinstance(value, str) and PurePath(value).is_absolute() else value
    )
