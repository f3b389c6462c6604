"""Running one entry of the sections ``analyses`` and ``earthquakes``, and writing its files."""

import logging
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import TypeAdapter

from codaflow.analyses import (
    choices,
    coda,
    comparison,
    depth,
    earthquakes,
    gnss,
    lags,
    models,
    network,
    noise,
    seasonality,
    spectra,
)
from codaflow.analyses.imaging.place import place
from codaflow.analyses.inputs import Inputs
from codaflow.core.errors import prefix_errors
from codaflow.results.outcome import Outcome
from codaflow.study.analyses import Analysis
from codaflow.study.analysis import WithEvents
from codaflow.study.earthquakes import EarthquakeAnalysis

log = logging.getLogger(__name__)

ANALYSES: dict[str, Callable[[Any, Inputs], Outcome]] = {
    "comparison": comparison.compare,
    "panel": comparison.panel,
    "spectrum": spectra.spectrum,
    "lag": lags.lag,
    "seasonality": seasonality.seasonality,
    "gnss": gnss.gnss,
    "regions": network.regions,
    "map": network.maps,
    "place": place,
    "stations": network.stations,
    "noise": noise.noise,
    "coda": coda.coda,
    "choices": choices.choices,
    "searches": models.searches,
    "kernels": models.kernels,
    "depth": depth.depth,
    "shaking": earthquakes.shaking,
    "drops": earthquakes.drops,
    "recovery": earthquakes.recovery,
    "healing": earthquakes.healing,
    "ergodicity": earthquakes.ergodicity,
}


def run_analysis(key: str, settings: Mapping[str, Any], inputs: Inputs, output: Any) -> None:
    """``key`` is the entry's, as ``analyses.NAME``. The netCDF file holds all that the figure needs: either
    the summary, or the ``findings`` and ``notes`` as lines of text."""
    entry: Any = TypeAdapter(Analysis | EarthquakeAnalysis).validate_python(settings)
    with prefix_errors(key):
        outcome = ANALYSES[entry.type](entry, inputs)
    dataset, notes = outcome.dataset, list(dict.fromkeys(inputs.notes))
    if isinstance(entry, WithEvents) and entry.events:
        dataset.update(inputs.events(entry.events))
    for line in (*outcome.findings, *notes):
        log.info("%s", line)
    if outcome.summary is None:
        dataset.attrs |= {"findings": "\n".join(outcome.findings), "notes": "\n".join(notes)}
    outcome.write(output, dataset.attrs.get("title", f"Analysis: {key.partition('.')[2]}"), settings)
