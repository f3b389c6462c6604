"""The scatter of dv/v against stack length and number of pairs (Illien 2023, chapter 4).

Each half of the quiet period is measured against the other's mean. A reference that held the measured stack
would share its noise, and make long stacks look better than they are.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from codaflow.analyses.ergodicity.settings import Ergodicity
from codaflow.analyses.inputs import Inputs
from codaflow.analyses.shared.earthquakes.tables import outcome_of, table_of
from codaflow.core.errors import InputError
from codaflow.core.statistics import weighted_mean
from codaflow.measure.coda.stretching import Stretcher, pick
from codaflow.measure.pair.coda_pair import CodaPair
from codaflow.results import store
from codaflow.results.correlogram import Correlogram, read_correlogram
from codaflow.results.outcome import Outcome
from codaflow.study.measurements import Stretching

_MOST_STACKS = 200  # of each length in each half: they give the scatter to 4 %, and bound the memory
_LEAST_STACKS = 3
_MULTIPLES = (1, 3, 6, 12, 30, 72, 144, 360, 720, 1440, 4320)
_COLUMNS = ("stack_seconds", "pairs", "data_seconds", "scatter", "scatter_spread", "failed")

Indices = NDArray[np.intp]


class Stacks:
    """Stacks of several lengths in the two halves of the quiet period, as ranges of the time axis."""

    def __init__(self, recorded: Indices, multiples: Sequence[int] | None, seconds: float) -> None:
        self.halves = np.array_split(recorded, 2)
        self.multiples: list[int] = []
        parts = []
        for multiple in multiples or _MULTIPLES:
            starts = [self._starts(half, multiple) for half in self.halves]
            if min(map(len, starts)) >= (_LEAST_STACKS if multiples or multiple == 1 else 5):
                parts += [np.broadcast_arrays(first, multiple, half) for half, first in enumerate(starts)]
                self.multiples.append(multiple)
            elif multiples or multiple == 1:
                raise InputError(
                    f"the quiet period has dv/v in {len(recorded)} intervals, too few for "
                    f"{2 * _LEAST_STACKS} stacks of {multiple * seconds:g} s. Lengthen it with 'start' and "
                    "'end', or shorten 'stacks'."
                )
        self.first, self.length, self.half = np.concatenate(parts, axis=1)

    @staticmethod
    def _starts(rows: Indices, multiple: int) -> Indices:
        """Of stacks that are nine tenths full or more: a gappy one is shorter than it seems."""
        starts, at = [], 0
        while at < len(rows):
            stop = int(np.searchsorted(rows, rows[at] + multiple))
            if stop - at >= 0.9 * multiple:
                starts.append(rows[at])
                at = stop
            else:
                at += 1
        return np.array(starts[:: math.ceil(len(starts) / _MOST_STACKS) or 1], np.intp)

    def similarity(self, data: Correlogram, stretcher: Stretcher) -> NDArray[np.float32]:
        """One pair's matrix (stack, stretch) times its windows, with those windows as one more column."""
        matrix = np.zeros((len(self.first), len(stretcher.grid) + 1), np.float32)
        weights = data.count.astype(np.float32)
        for half, (rows, others) in enumerate(zip(self.halves, self.halves[::-1], strict=True)):
            reference = np.isin(data.rows, others)
            if reference.any():
                in_half = np.flatnonzero(self.half == half)
                stops = np.minimum(self.first[in_half] + self.length[in_half], rows[-1] + 1)
                parts = list(
                    map(slice, *(np.searchsorted(data.rows, at) for at in (self.first[in_half], stops)))
                )
                codas = stretcher.codas(np.array([weights[part] @ data.values[part] for part in parts]))
                matrix[in_half, -1] = 1
                matrix[in_half, :-1] = stretcher.similarity(
                    codas, weighted_mean(data.values[reference], weights[reference])
                )
                matrix[in_half] *= np.array([weights[part].sum() for part in parts])[:, None]
        return matrix


def analyse_ergodicity(
    read: Callable[[int], Correlogram],
    pairs: int,
    series: xr.Dataset,
    stretch: Stretching,
    settings: Ergodicity,
) -> Outcome:
    """A table of the scatter of dv/v, with a row for each stack length and number of pairs.

    ``read`` gives a pair's correlogram by its number; one is held at a time. ``series`` is their
    measurement.
    """
    time, seconds = series["time"].values, float(series.attrs["stack_seconds"])
    quiet = series["count"].values > 0
    if settings.start:
        quiet &= time >= np.datetime64(settings.start)
    if settings.end:
        quiet &= time + np.timedelta64(round(seconds * 1e3), "ms") <= np.datetime64(settings.end)
    multiples = sorted({round(length / seconds) for length in settings.stacks or ()})
    stacks = Stacks(np.flatnonzero(quiet), multiples, seconds)
    counts = sorted(set(settings.counts or np.rint(np.geomspace(1, pairs, 6)).astype(int).tolist()))
    draw = np.random.default_rng(0)
    subsets = [
        subset
        for count in counts
        for subset in dict.fromkeys(
            frozenset(draw.permutation(pairs)[:count].tolist()) for _ in range(settings.subsets)
        )
    ]
    plain = stretch.model_copy(update={"reference": "mean", "correct_clock": False})
    sums: dict[frozenset[int], NDArray[np.float32]] = {}
    for number in sorted(set().union(*subsets)):
        pair = CodaPair(read(number), plain)
        grid = pair.grid(shared=True)
        matrix = stacks.similarity(pair.data, Stretcher(pair.data.lag, pair.in_coda, grid))
        for subset in subsets:
            if number in subset:
                sums[subset] = sums[subset] + matrix if subset in sums else matrix
    picks = {subset: pick(total[:, :-1] / total[:, -1:].clip(1), grid).u for subset, total in sums.items()}
    rows = [
        {"stack_seconds": multiple * seconds, "pairs": count, "data_seconds": multiple * seconds * count}
        | _scatter([u for subset, u in picks.items() if len(subset) == count], stacks, multiple)
        for count in counts
        for multiple in stacks.multiples
    ]
    table = table_of(rows, _COLUMNS, "row")
    summary = {"precision": settings.precision, "pairs": pairs, **_needs(table, settings.precision)}
    return outcome_of("Scatter against the amount of data", table, summary)


def _scatter(picks: list[NDArray[np.float64]], stacks: Stacks, multiple: int) -> dict[str, float]:
    """The mean over subsets of the standard deviation about each half's own mean."""
    scatters = []
    for u in picks:
        halves = [u[(stacks.length == multiple) & (stacks.half == half) & np.isfinite(u)] for half in (0, 1)]
        if min(map(len, halves)) >= 2:
            scatters.append(
                np.sqrt(sum(len(half) * half.var() for half in halves) / (sum(map(len, halves)) - 2))
            )
    failed = {"failed": float(np.isnan(np.array(picks)[:, stacks.length == multiple]).mean())}
    return failed | (
        {"scatter": float(np.mean(scatters)), "scatter_spread": float(np.std(scatters))} if scatters else {}
    )


def _needs(table: xr.Dataset, precision: float) -> dict[str, Any]:
    """For each number of pairs, the stack that gives the precision; and the power law in the total data."""
    length, pairs, scatter = (table[name].values for name in ("stack_seconds", "pairs", "scatter"))
    if not (scatter > 0).any():
        raise InputError(
            "no stack of the quiet period gives a dv/v. Raise max_change, or choose another coda."
        )
    needs = []
    for count in np.unique(pairs[scatter > 0]):
        x, y = (np.log(values[(pairs == count) & (scatter > 0)]) for values in (length, scatter / precision))
        if y[-1] > 0:
            needed, basis = x[-1] + 2 * y[-1], "extrapolated as 1/sqrt(length), which slow noise would defeat"
        elif not (y > 0).any():
            needed, basis = x[0], "the shortest stack tried is enough"
        else:
            at = np.flatnonzero(y > 0)[-1]
            needed, basis = np.interp(0, y[[at + 1, at]], x[[at + 1, at]]), "interpolated"
        needs.append({"pairs": int(count), "stack_seconds": float(np.exp(needed)), "basis": basis})
    # With too little data a pick is a cycle out, and the scatter falls far faster than any power.
    sound = (scatter > 0) & (table["failed"].values == 0) & (scatter <= np.nanmedian(scatter))
    data, law = length[sound] * pairs[sound], None
    if len(np.unique(data)) >= 3:
        exponent, level = np.polyfit(np.log(data / 3600), np.log(scatter[sound]), 1)
        law = {"exponent": exponent, "scatter_at_one_hour": np.exp(level), "from_seconds": data.min()}
    return {"needed": needs, "power_law": law}


def compute(settings: Ergodicity, inputs: Inputs) -> Outcome:
    """``analyse_ergodicity`` of the chosen pairs' correlograms."""
    files = inputs.correlograms
    series = store.load(inputs.job["series"][0], ["count"])
    stretch = Stretching.parse(inputs.job["stretch"])
    return analyse_ergodicity(lambda at: read_correlogram(files[at]), len(files), series, stretch, settings)
