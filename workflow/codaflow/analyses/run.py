"""Running one entry of the sections ``analyses`` and ``earthquakes``, and writing its files."""

import json
import logging
from collections.abc import Mapping
from typing import Any

from codaflow.analyses.inputs import Inputs
from codaflow.core.errors import prefix_errors
from codaflow.results.outcome import Outcome
from codaflow.study.analysis import WithEvents
from codaflow.study.analysis_types import analysis_types

log = logging.getLogger(__name__)


def run_analysis(key: str, settings: Mapping[str, Any], inputs: Inputs, output: Any) -> Outcome:
    """``key`` is the entry's, as ``analyses.NAME``. The netCDF file holds all that the figure needs: either
    the summary, or the ``findings`` and ``notes`` as lines of text."""
    analysis = analysis_types()[settings["type"]]
    entry = analysis.settings.parse(settings)
    with prefix_errors(key):
        outcome: Outcome = analysis.compute(entry, inputs)
    dataset, notes = outcome.dataset, list(dict.fromkeys(inputs.notes))
    if isinstance(entry, WithEvents) and entry.events:
        dataset.update(inputs.events(entry.events))
    for line in (*outcome.findings, *notes):
        log.info("%s", line)
    if outcome.summary is None:
        dataset.attrs |= {"findings": "\n".join(outcome.findings), "notes": "\n".join(notes)}
    elif notes:
        summary = {**outcome.summary, "warnings": [*outcome.summary.get("warnings", ()), *notes]}
        dataset.attrs["summary"] = json.dumps(summary, default=float)
        outcome = outcome._replace(summary=summary)
    outcome.write(output, dataset.attrs.get("title", f"Analysis: {key.partition('.')[2]}"), settings)
    return outcome
