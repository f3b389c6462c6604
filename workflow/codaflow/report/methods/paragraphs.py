"""A study's settings in words. Planning imports this, so it needs no numerical library."""

import inspect
from collections.abc import Mapping

from codaflow.report.methods import correlations, measurements, models
from codaflow.report.methods.correlations import Extent
from codaflow.report.methods.wording import Sentences, cited, code, keys_text, paragraphs_of
from codaflow.study.measurements import CodaMeasurement
from codaflow.study.own import Own
from codaflow.study.root import Study
from codaflow.study.section import Section


def paragraphs(study: Study, extents: Mapping[str, Extent]) -> list[str]:
    """In the order of the work. ``extents`` has an entry for each correlation and import."""
    has_inventory = bool(study.synthetic or (study.waveforms and study.waveforms.inventory))
    kinds: dict[str, dict[str, Sentences]] = {
        "Correlations": {
            name: correlations.correlated(entry, extents[name], has_inventory)
            for name, entry in study.correlations.items()
        }
        | {name: correlations.imported(entry, extents[name]) for name, entry in study.imports.items()},
        "dv/v": {
            name: measurements.measured(entry)
            if isinstance(entry, CodaMeasurement)
            else measurements.tabled(entry)
            for name, entry in study.measurements.items()
        },
        "Model": {name: models.fitted(entry) for name, entry in study.models.items()},
        "Comparison": {name: models.compared(entry) for name, entry in study.comparisons.items()},
        "Monitor": {name: models.watched(entry) for name, entry in study.monitors.items()},
        "Analysis": {name: _described(entry) for name, entry in study.analyses.items()},
        "Earthquakes": {name: _described(entry) for name, entry in study.earthquakes.items()},
    }
    if study.site:
        array = {"beamforming": study.site.beamforming, "focal_spot": study.site.focal_spot}
        kinds["Array"] = {name: _described(entry) for name, entry in array.items() if entry}
        kinds["Inversion"] = {name: _described(entry) for name, entry in study.site.inversions.items()}
    return [paragraph for kind, entries in kinds.items() for paragraph in paragraphs_of(entries, kind)]


def _described(entry: Section) -> Sentences:
    """By the first sentence of its documentation, and its settings."""
    # Every key is told, but within a key's value only what the study has set.
    settings = entry.settings() | entry.given_settings()
    kind = settings.pop("type", None)
    if isinstance(entry, Own):
        what = f"Our own function {code(kind)}"
    else:
        what = " ".join((inspect.getdoc(entry) or "").split()).partition(". ")[0].removesuffix(".")
    said = {"what": f"{what}{cited(entry)}."}
    if settings := {key: value for key, value in settings.items() if value not in ([], {})}:
        said["settings"] = f"Its settings were {keys_text(settings)}."
    return said
