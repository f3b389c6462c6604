"""Finding the sensors whose coda does not repeat."""

import math
from collections.abc import Callable

import numpy as np

from codaflow.commands.survey.records import Halves, Reader
from codaflow.commands.survey.sample import SAMPLES, Sample, evenly
from codaflow.commands.survey.trial import Trial, coda_masks, correlate_pieces
from codaflow.core.channels import sensor_of
from codaflow.core.pairs import choose_pairs
from codaflow.measure.coda.conditioning import unit_rows

_CALLED_PIECES = 4


def silent_sensors(
    reader: Reader, sample: Sample, trial: Trial, progress: Callable[[float], None]
) -> list[str]:
    """Those whose own coda is clearly far weaker than that of most. They would only add noise."""
    candidate, jobs = trial.candidate, [trial.halves]
    if candidate.kind == "cross_station" or trial.resonance:
        return []
    each = _CALLED_PIECES * sample.length * sample.top * 2.5 * max(map(len, sample.sensors.values()))
    called = list(sample.others.values())[: int(SAMPLES / 3 / each)]
    if pairs := choose_pairs([name for names in called for name in names], {}, [candidate.kind]):
        jobs.append(Halves(trial.halves.recipe, pairs, len(sample.starts)))
        correlate_pieces(
            reader, sample, jobs[1:], evenly(np.arange(len(sample.starts)), _CALLED_PIECES), progress
        )
    alike: dict[str, list[float]] = {}
    for halves in jobs:
        for pair, values, held, mask in zip(
            halves.pairs, halves.values, halves.held, coda_masks(trial, halves, sample), strict=True
        ):
            codas = unit_rows(values[held][..., mask])
            alike.setdefault(sensor_of(pair.first), []).extend(np.vecdot(codas[:, 0], codas[:, 1]))
    alike = {name: own for name, own in alike.items() if len(own) >= _CALLED_PIECES}
    usual = np.quantile([float(np.mean(own)) for own in alike.values()] or [0.0], 0.6)
    chance = 1 / math.sqrt(2 * np.ptp(candidate.band) * np.ptp(candidate.coda))
    return sorted(
        name
        for name, own in alike.items()
        if np.mean(own) + 3 * chance / math.sqrt(len(own)) < 0.4 * usual > 0
    )
