"""dv/v by frequency for all pairs together: their wavelets' similarities are stacked, and then picked."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import ratio
from codaflow.measure.coda.chance import chance_level, without_own_share
from codaflow.measure.coda.stretching import shift_matrix
from codaflow.measure.coda.wavelets import peaks
from codaflow.measure.combining.levels import common_levels, level_variance
from codaflow.measure.combining.measured_pairs import MeasuredPairs
from codaflow.measure.combining.sums import ALL, LevelledPair, Summand, residual_sums
from codaflow.measure.series import Estimates, write_columns
from codaflow.measure.uncertainty.budget import Array, ResidualSums, independent_step
from codaflow.results import store
from codaflow.results.flags import Flag
from codaflow.study.measurements import FixedReference, Wavelet

# In a pair's file, each is (time, wavelet) and has the prefix "frequency_".
TERMS = {
    "variance": "of the similarity's slope at the true stretch",
    "drift": "variance of the reference's level, along the chain of references",
    "share": "amplitude of the stack in its own reference",
    "even": "a sum of the misfit in amplitude",
    "odd": "another sum of the misfit in amplitude",
}
_POOLED = 8  # independent values on each side that share one spectrum of the noise


def frequency_sums(link: Sequence[LevelledPair]) -> Iterator[Summand]:
    """Weighted by their windows."""
    for _, file, series, _, levels in link:
        if not series.count.any():
            continue
        used = np.flatnonzero((series.count > 0) & (series.flag != Flag.REVERSED))
        count, grid = series.count[used, None].astype(np.float32), np.log1p(file["frequency_stretch"])
        centre, width = file["frequency_centre"], file["frequency_width"]
        matrix = file.rows("frequency_similarity", used).reshape(len(used), len(centre), len(grid))
        for voice, level in enumerate(levels):
            matrix[:, voice] = shift_matrix(matrix[:, voice], level / (grid[1] - grid[0]))
        terms = {name: count * file.rows(f"frequency_{name}", used).astype(float) for name in TERMS}
        terms["variance"] *= count
        terms["drift"] *= count
        terms["apart"] = terms["even"] ** 2 + terms["odd"] ** 2
        terms["chance"] = count**2 / file["frequency_freedom"]
        terms["moments"] = count[..., None] * np.array([np.ones(len(centre)), centre, centre**2 + width**2])
        yield Summand(used, terms | {"matrix": count[..., None] * matrix, "count": count.astype(float)})


def own_levels(pairs: MeasuredPairs) -> dict[str, Array]:
    """What brings each chain of pairs, at each frequency, to the zero of the whole study."""
    chains = {name: one for name, one in pairs.chains().items() if one.count.any()}
    if all(one.count[pairs.rows].all() for one in chains.values()):
        return {}
    picks = dict(zip((attrs["chain"] for attrs in pairs.described), pairs.kept("frequency_dvv"), strict=True))
    levels = []
    for at in range(len(pairs.axis("wavelet"))):
        members = []
        for name, one in chains.items():
            dvv = picks[name][:, at]
            members.append(one._replace(dvv=dvv, flag=np.where(np.isnan(dvv), Flag.GRID_EDGE, one.flag)))
        levels.append(common_levels(members))
    return dict(zip(chains, np.transpose(levels), strict=True))


class FrequencyStack:
    """Sums over the pairs, at the ``rows`` of the time axis that have data."""

    def __init__(self, pairs: MeasuredPairs, settings: Wavelet) -> None:
        self._pairs, self._settings, self.rows = pairs, settings, pairs.rows
        self._step = independent_step(settings.smooth / pairs.described[0]["stack_seconds"])
        self.frequency, self._grid = pairs.axis("wavelet"), np.log1p(pairs.axis("frequency_stretch"))
        self._sums = sums = pairs.summed(frequency_sums).sums[ALL]
        self._matrix, self._count = sums["matrix"], sums["count"]
        self._joins = ResidualSums.of(pairs.summed(residual_sums).sums[ALL]["terms"]).join_variance[:, None]
        self._moments = sums["moments"].sum(axis=0)

    def _pooled(self, values: Array) -> Array:
        """The sum over the rows near each."""
        running = np.cumsum(np.vstack([0 * values[:1], values]), axis=0)
        reach, size = _POOLED * self._step, len(values)
        first = np.clip(np.arange(size) - reach, 0, max(size - 2 * reach - 1, 0))
        return running[np.minimum(first + 2 * reach + 1, size)] - running[first]

    def _variance(self) -> Array:
        """Of the stack's slope. One wavelet of one stack holds too few samples to tell its own noise."""
        sums = self._sums
        own = ratio(sums["variance"], self._count**2)
        level = ratio(own, own.mean(axis=0)).mean(axis=1, keepdims=True)
        usual = level * ratio(self._pooled(ratio(own, level)), self._pooled(1.0 * (level > 0)))
        together, apart = (
            np.convolve(ratio(power, sums["variance"]).sum(axis=0), np.hanning(7))[3:-3]
            for power in (sums["even"] ** 2 + sums["odd"] ** 2, sums["apart"])
        )
        return np.where(own > 3 * usual, own, usual) * np.maximum(ratio(together, apart), 1)

    def _links(self) -> Array:
        """The variance that joined sensors and weak overlaps give to the series of the whole band."""
        joins = ratio(self._joins, self._count**2)
        if isinstance(self._settings.reference, FixedReference):
            return joins
        return joins + level_variance(list(self._pairs.chains().values()), self.rows, self._step)[:, None]

    def _estimates(self, whole: Estimates) -> tuple[Array, Array, Array, NDArray[np.int8]]:
        sums, count = self._sums, self._count
        self._matrix /= np.maximum(count, 1e-30).astype(np.float32)[..., None]
        u, match, curvature = peaks(self._matrix, self._grid)
        known, share = np.isfinite(u), ratio(sums["share"], count)
        full = ratio(self._pooled(curvature * known), self._pooled(match * known))
        coherence = without_own_share(match, share, full, u)
        noise = ratio(self._variance(), (match * full) ** 2)
        # Strong noise also blunts or sharpens the peak, and on average the blunting counts more.
        noise *= np.minimum(1 + 2.5 * full * noise, 2)
        # A stack's own noise in its reference draws the pick towards zero.
        pull = np.minimum(ratio(share * (1 - coherence**2), match), 0.7)
        variance = noise + ratio(sums["drift"], count**2) + (pull / (1 - pull) * u) ** 2
        both = known & (whole.dvv_error > 0)[:, None]
        wider = ratio(np.sum(both * noise, axis=0), np.nan_to_num(whole.dvv_error**2) @ both)
        variance += np.maximum(wider, 1) * self._links()
        cycles = 2 * self._grid[-1] * np.sqrt(np.maximum(full, 0)) / (2 * np.pi)
        chance = chance_level(np.maximum(ratio(count**2, sums["chance"]), 3), cycles)
        flag = np.where(
            coherence >= np.maximum(chance, self._settings.min_coherence), Flag.GOOD, Flag.LOW_COHERENCE
        )
        # A wavelet that has no coda of its own measures what its flank takes in.
        flag[:, np.abs(ratio(self._moments[1], self._moments[0]) / self.frequency - 1) > 0.2] = (
            Flag.LOW_COHERENCE
        )
        flag = np.where(known, flag, Flag.GRID_EDGE)
        # Where the whole band has no value, a wavelet's peak may be that of another cycle.
        lost = np.isnan(whole.dvv)[:, None]
        dvv = np.where(lost, np.nan, np.expm1(u))
        flag = np.where(lost, whole.flag[:, None], flag).astype(np.int8)
        if not np.any(whole.flag == Flag.GOOD) and np.mean(flag == Flag.GOOD, axis=0).max() < 0.5:
            flag[flag == Flag.GOOD] = Flag.LOW_COHERENCE
        return dvv, np.sqrt(variance) * (1 + dvv), np.where(count > 0, coherence, np.nan), flag

    def write(self, out: store.Writer, whole: Estimates) -> None:
        """``whole`` is the series of the whole band."""
        out.add("frequency", "frequency", self.frequency, units="Hz", long_name="frequency of the wavelet")
        centre, square = ratio(self._moments[1:], self._moments[0])
        for name, values, text in (
            ("centre", centre, "mean of the frequencies that the wavelet measures"),
            ("width", np.sqrt(np.maximum(square - centre**2, 0)), "their standard deviation"),
        ):
            out.add(f"frequency_{name}", "frequency", values, units="Hz", long_name=text)
        columns = {}
        names = ("dvv", "dvv_error", "coherence", "flag")
        for name, values in zip(names, self._estimates(whole.at(self.rows)), strict=True):
            columns[name] = np.tile(getattr(whole, name), (len(self.frequency), 1))
            columns[name][:, self.rows] = np.asarray(values).T
        write_columns(out, "frequency", columns)
