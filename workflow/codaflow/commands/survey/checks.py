"""Two checks of the chosen recipe on the records: a known change, and every sensor by itself."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.commands.survey.records import Halves, Reader
from codaflow.commands.survey.repeats import lags_after_arrival
from codaflow.commands.survey.sample import SAMPLES, Sample, rounded
from codaflow.commands.survey.tracking import Codas
from codaflow.commands.survey.trial import Trial, correlate_pieces
from codaflow.core.channels import sensor_of
from codaflow.core.pairs import choose_pairs
from codaflow.measure.coda.conditioning import moving_stack, unit_rows

_PIECES = 8
_CALLED_PIECES = 4


class Injection(NamedTuple):
    """A slowing of ``size`` came back as ``found``. ``scatter`` is one piece's error, from its two halves."""

    size: float
    found: float
    scatter: float

    @property
    def response(self) -> float:
        return self.found / self.size


def _in_coda(trial: Trial, halves: Halves, sample: Sample) -> NDArray[np.bool_]:
    after, (start, end) = lags_after_arrival(halves, sample, trial.candidate.speed), trial.candidate.coda
    return (after >= start) & (after <= end)


def _evenly(among: NDArray[np.intp], count: int) -> list[int]:
    return sorted({int(among[at]) for at in np.linspace(0, len(among) - 1, count).round().astype(int)})


def inject(reader: Reader, sample: Sample, trial: Trial, progress: Callable[[float], None]) -> Injection:
    """Slow some pieces of the raw records, correlate them again, and measure them with the rest.

    What the filters and steps add to a correlation does not slow down, and so makes the change too small.
    """
    halves, top, merged = trial.halves, trial.candidate.band[1], trial.merged
    size = rounded(min(max(8 * trial.random, 0.3 / trial.phase), 0.02), 1)
    usable = np.flatnonzero(np.isfinite(trial.dvv) & halves.held.any(axis=0))
    pieces = _evenly(usable, min(_PIECES, max(3, len(usable) // 3)))
    slowed = Halves(halves.recipe, halves.pairs, len(sample.starts))
    correlate_pieces(reader, sample, [slowed], pieces, progress, size)
    masks, u = _in_coda(trial, halves, sample), np.log1p(np.nan_to_num(trial.dvv))

    def codas(values: NDArray[np.float32]) -> Codas:
        return Codas(values, halves.lag, masks, top)

    whole = codas(halves.whole())
    rows, reach = whole.aligned(u), min(2 * whole.period + size, 0.1)
    # The reference is made of the other pieces, so that no piece finds its own noise in it.
    references = [
        own[np.setdiff1d(usable, pieces) if len(usable) > len(pieces) else usable].sum(axis=0) for own in rows
    ]
    # Stacked, so that weak pieces can be checked too.
    before, after = (
        whole.stretches([own[pieces].sum(axis=0, keepdims=True) for own in aligned], references, reach)[0]
        for aligned in (rows, codas(slowed.whole()).aligned(u))
    )
    picks = []
    for half in (0, 1):
        places = np.arange(len(usable))
        stacked = [
            moving_stack(own[usable], places, np.ones(len(usable)), 2 * merged - 1)[0]
            for own in codas(halves.values[:, :, half]).aligned(u)
        ]
        picks.append(whole.stretches(stacked, [own[usable].sum(axis=0) for own in rows], whole.period))
    apart = np.nan_to_num(np.abs(picks[0] - picks[1]), nan=whole.period)
    scatter = float(np.quantile(apart, 0.68)) / 2 * math.sqrt(2 * merged - 1)
    return Injection(size, float(np.nan_to_num(math.expm1(before - after))), scatter)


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
            reader, sample, jobs[1:], _evenly(np.arange(len(sample.starts)), _CALLED_PIECES), progress
        )
    alike: dict[str, list[float]] = {}
    for halves in jobs:
        for pair, values, held, mask in zip(
            halves.pairs, halves.values, halves.held, _in_coda(trial, halves, sample), strict=True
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
