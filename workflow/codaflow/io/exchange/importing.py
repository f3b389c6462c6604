"""A pair's correlogram, from files that another program wrote."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.geometry import Position
from codaflow.core.pairs import Pair
from codaflow.core.times import DAY_NS, SECOND_NS
from codaflow.io.exchange.containers import reading
from codaflow.io.exchange.formats import reader_of
from codaflow.io.exchange.series import place_in_time
from codaflow.results.correlogram import Correlogram, geometry_of, regular_times, single_precision
from codaflow.study.exchange import FORMATS, Import

log = logging.getLogger(__name__)


def import_correlogram(
    pair: Pair,
    stacks: Sequence[Sequence[Any]],
    settings: Import,
    days: tuple[int, int],
    positions: Mapping[str, Position],
) -> Correlogram:
    """``stacks`` are the pair's entries of a ``Listing``. The correlations within an interval are averaged,
    weighted by their windows. One that is all zeros or not finite is left out."""
    lags, step = settings.recipe.lag_samples, round(settings.step * SECOND_NS)
    time = regular_times(*days, settings.step)
    sums: dict[int, NDArray[np.float64]] = {}
    counts: dict[int, int] = {}
    for start, path, _, _, swapped, *address in stacks:
        for moment, samples, windows in _read(Path(settings.folder) / path, "".join(address), settings):
            moment = start if moment is None else place_in_time(moment, settings)
            if not 0 <= (row := (moment - days[0] * DAY_NS) // step) < len(time):
                continue
            if not (np.isfinite(samples).all() and samples.any() and windows > 0):
                log.warning("%s is all zeros or not finite at %s, and is left out.", path, time[row])
                continue
            turned = samples[::-1] if swapped != settings.reverse_lags else samples
            sums[row] = sums.get(row, 0) + windows * turned
            counts[row] = counts.get(row, 0) + windows
    rows = sorted(sums)
    return Correlogram(
        pair,
        time,
        np.arange(-lags, lags + 1) / settings.sampling_rate,
        np.array(rows, np.intp),
        single_precision(np.array([sums.pop(row) / counts[row] for row in rows]).reshape(-1, 2 * lags + 1)),
        np.array([counts[row] for row in rows], np.int32),
        settings.step,
        settings.band,
        geometry_of(pair, positions),
        is_band_passed=False,
        long_stack_seconds=settings.stack if settings.has_long_stacks else 0.0,
    )


def _read(file: Path, address: str, settings: Import) -> Iterator[tuple[int | None, NDArray[Any], int]]:
    """Each correlation's time, samples out to ``max_lag``, and windows. A single side is mirrored."""
    lags = np.arange(-settings.recipe.lag_samples, settings.recipe.lag_samples + 1)
    with reading(file, FORMATS[settings.format].program):
        for record in reader_of(settings.format).read(file, address):
            zero = record.axis.zero_for(settings, file)
            samples = _half_a_sample_later(record.samples) if zero % 1 else record.samples
            at = int(zero) + (np.abs(lags) if settings.one_sided else lags)
            yield record.time, samples[at].astype(float), record.windows


def _half_a_sample_later(samples: NDArray[Any]) -> NDArray[np.float64]:
    """The values (lag,) midway between each sample and the next, by Fourier interpolation."""
    mirrored = np.concatenate([samples, samples[::-1]]).astype(float)  # so that the ends make no step
    shift = np.exp(1j * np.pi * np.fft.rfftfreq(len(mirrored)))
    return np.fft.irfft(np.fft.rfft(mirrored) * shift)[: len(samples)]
