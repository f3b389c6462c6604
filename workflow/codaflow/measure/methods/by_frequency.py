"""dv/v by frequency for all pairs together: their wavelets' similarities are stacked, and then picked.

The variance of a pick u is the sum of three parts:

- noise: the variance of the similarity's slope, over the square of the peak's curvature;
- drift: of the level along a chain of multiple references;
- links: from joined sensors, and from pairs that overlap little in time.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.core.statistics import ratio
from codaflow.measure.coda.chance import chance_level, without_own_share
from codaflow.measure.coda.stretching import shift_matrix
from codaflow.measure.coda.wavelets import peaks
from codaflow.measure.combining.levels import common_levels, level_variance
from codaflow.measure.combining.measured_pairs import MeasuredPairs
from codaflow.measure.combining.sums import ALL, LevelledPair, Summand, residual_sums
from codaflow.measure.series import Estimates, write_columns
from codaflow.measure.uncertainty.pooling import independent_step, pooled_sum
from codaflow.measure.uncertainty.sums import ResidualSums
from codaflow.results import store
from codaflow.results.flags import Flag
from codaflow.study.measurements import FixedReference, Wavelet

Array = NDArray[np.float64]

# In a pair's file, each is (time, wavelet) and has the prefix "frequency_".
TERMS = {
    "variance": "of the similarity's slope at the true stretch",
    "drift": "variance of the reference's level, along the chain of references",
    "share": "amplitude of the stack in its reference, where its noise could not be taken out",
    "even": "a sum of the misfit in amplitude",
    "odd": "another sum of the misfit in amplitude",
}

_OUTLIER = 3  # a variance this many times the usual one is taken as it is
_NEAR_WAVELETS = 3  # on each side, over which the noise that the pairs share is smoothed
_BLUNTING = 2.5  # the growth of the variance with curvature × variance
_MOST_BLUNTING = 2
_FEWEST_SAMPLES = 3
_LEAST_COHERENT = 0.7  # share of the stacks that are good in the whole band
_RINGING_PERIODS = 2.7
_OFF_CENTRE = 0.2  # how far the frequency that a wavelet measures may be from its own, as a share


def frequency_sums(link: Sequence[LevelledPair]) -> Iterator[Summand]:
    """What each pair adds to the stack. It is weighted by its ``count`` (row, 1) of windows.

    - ``matrix`` (row, frequency, stretch): the similarity, moved by the pair's level at each frequency.
    - The ``TERMS`` (row, frequency). Variances have the square of the weight.
    - ``apart`` (row, frequency): the power of the pair's ``even`` and ``odd`` alone.
    - ``chance`` (row, frequency): the variance of the similarity to unrelated noise.
    - ``moments`` (row, 3, frequency): of order 0, 1 and 2, of the frequencies (Hz) that are measured.
    """
    for member in link:
        file = member.file
        series = member.series
        if not series.count.any():
            continue
        rows = np.flatnonzero((series.count > 0) & (series.flag != Flag.REVERSED))
        count = series.count[rows, None].astype(np.float32)
        grid = np.log1p(file["frequency_stretch"])
        centre = file["frequency_centre"]
        width = file["frequency_width"]

        matrix = file.rows("frequency_similarity", rows).reshape(len(rows), len(centre), len(grid))
        for wavelet, level in enumerate(member.own_levels):
            matrix[:, wavelet] = shift_matrix(matrix[:, wavelet], level / (grid[1] - grid[0]))

        terms = {name: count * file.rows(f"frequency_{name}", rows).astype(float) for name in TERMS}
        terms["variance"] *= count
        terms["drift"] *= count
        terms["apart"] = terms["even"] ** 2 + terms["odd"] ** 2
        terms["chance"] = count**2 / file["frequency_freedom"]
        terms["moments"] = count[..., None] * np.array([np.ones(len(centre)), centre, centre**2 + width**2])
        terms["matrix"] = count[..., None] * matrix
        terms["count"] = count.astype(float)
        yield Summand(rows, terms)


def own_levels(pairs: MeasuredPairs) -> dict[str, Array]:
    """For each chain of pairs, the u (frequency) that brings it to the zero of the whole study.

    It is empty if all chains have data at the same times, and so have the same zero.
    """
    chains = {name: series for name, series in pairs.chains().items() if series.count.any()}
    if all(series.count[pairs.rows].all() for series in chains.values()):
        return {}
    chain_names = [attrs["chain"] for attrs in pairs.described]
    dvv_of_chain = dict(zip(chain_names, pairs.kept("frequency_dvv"), strict=True))
    levels = []
    for wavelet in range(len(pairs.axis("wavelet"))):
        at_frequency = []
        for name, series in chains.items():
            dvv = dvv_of_chain[name][:, wavelet]
            flag = np.where(np.isnan(dvv), Flag.GRID_EDGE, series.flag)
            at_frequency.append(series._replace(dvv=dvv, flag=flag))
        levels.append(common_levels(at_frequency))
    return dict(zip(chains, np.transpose(levels), strict=True))


class FrequencyStack:
    """The ``frequency_sums`` of all pairs, and dv/v from them.

    Arrays are (row, frequency): ``rows`` are the places on the time axis that have data, and ``frequency``
    holds the wavelets' frequencies in Hz.
    """

    def __init__(self, pairs: MeasuredPairs, settings: Wavelet) -> None:
        self.rows = pairs.rows
        self.frequency = pairs.axis("wavelet")
        self._pairs = pairs
        self._settings = settings
        self._step = independent_step(pairs.shared_rows)
        self._grid = np.log1p(pairs.axis("frequency_stretch"))
        self._sums = pairs.summed(frequency_sums).sums[ALL]
        self._count = self._sums["count"]
        residuals = ResidualSums.of(pairs.summed(residual_sums).sums[ALL]["terms"])
        self._join_variance = residuals.join_variance[:, None]
        moments = self._sums["moments"].sum(axis=0)
        self._centre, mean_square = ratio(moments[1:], moments[0])
        self._width = np.sqrt(np.maximum(mean_square - self._centre**2, 0))

    def write(self, out: store.Writer, whole: Estimates) -> None:
        """Adds dv/v, its error, the coherence and the flag, each (frequency, time). Call it only once.

        ``whole`` is the series (time) of the whole band, with its errors. It fills the times without data.
        """
        out.add("frequency", "frequency", self.frequency, units="Hz", long_name="frequency of the wavelet")
        for name, values, text in (
            ("centre", self._centre, "mean of the frequencies that the wavelet measures"),
            ("width", self._width, "their standard deviation"),
        ):
            out.add(f"frequency_{name}", "frequency", values, units="Hz", long_name=text)
        columns = {}
        for name, column in self._estimates(whole.at(self.rows)).items():
            columns[name] = np.tile(getattr(whole, name), (len(self.frequency), 1))
            columns[name][:, self.rows] = column.T
        write_columns(out, "frequency", columns)

    def _estimates(self, band: Estimates) -> dict[str, NDArray[np.generic]]:
        """The columns of the result. ``band`` is the series (row) of the whole band."""
        count = self._count
        similarity = self._sums["matrix"]
        similarity /= np.maximum(count, 1e-30).astype(np.float32)[..., None]  # in place, as it is large
        u, height, peak_curvature = peaks(similarity, self._grid)
        has_peak = np.isfinite(u)
        # The curvature that a peak of height 1 would have.
        unit_curvature = ratio(
            self._pooled(np.where(has_peak, peak_curvature, 0)),
            self._pooled(np.where(has_peak, height, 0)),
        )

        coherence = without_own_share(height, ratio(self._sums["share"], count))

        noise = ratio(self._slope_variance(), (height * unit_curvature) ** 2)
        # Strong noise also blunts or sharpens the peak, and on average the blunting counts more.
        noise *= np.minimum(1 + _BLUNTING * unit_curvature * noise, _MOST_BLUNTING)
        drift = ratio(self._sums["drift"], count**2)
        links = _excess_over_band(noise, has_peak, band) * self._link_variance()
        variance = noise + drift + links

        dvv = np.where(np.isnan(band.dvv)[:, None], np.nan, np.expm1(u))
        return {
            "dvv": dvv,
            "dvv_error": np.sqrt(variance) * (1 + dvv),
            "coherence": np.where(count > 0, coherence, np.nan),
            "flag": self._flags(coherence, unit_curvature, has_peak, band),
        }

    def _flags(
        self, coherence: Array, unit_curvature: Array, has_peak: NDArray[np.bool_], band: Estimates
    ) -> NDArray[np.int8]:
        cycles = 2 * self._grid[-1] * np.sqrt(np.maximum(unit_curvature, 0)) / (2 * np.pi)
        samples = np.maximum(ratio(self._count**2, self._sums["chance"]), _FEWEST_SAMPLES)
        threshold = np.maximum(chance_level(samples, cycles), self._settings.min_coherence)
        flag = np.where(coherence >= threshold, Flag.GOOD, Flag.LOW_COHERENCE)
        # A wavelet that has no coda of its own measures what its flank takes in.
        is_off_centre = np.abs(self._centre / self.frequency - 1) > _OFF_CENTRE
        flag[:, is_off_centre] = Flag.LOW_COHERENCE
        flag[:, self._is_too_small(flag == Flag.GOOD, band)] = Flag.LOW_COHERENCE
        flag[~has_peak] = Flag.GRID_EDGE
        # Where the whole band has no value, a wavelet's peak may be that of another cycle.
        flag = np.where(np.isnan(band.dvv)[:, None], band.flag[:, None], flag).astype(np.int8)
        # If the whole band is never good and no wavelet is mostly good, the good values are chance.
        is_good = flag == Flag.GOOD
        if not np.any(band.flag == Flag.GOOD) and is_good.mean(axis=0).max() < 0.5:
            flag[is_good] = Flag.LOW_COHERENCE
        return flag

    def _is_too_small(self, is_coherent: NDArray[np.bool_], band: Estimates) -> NDArray[np.bool_]:
        """(frequency,) The wavelets at which changes come out too small, even where they are coherent."""
        # Near the limit of coherence, the values that pass are a biased choice.
        is_good = band.flag == Flag.GOOD
        is_marginal = is_coherent[is_good].sum(axis=0) < _LEAST_COHERENT * is_good.sum()
        # An autocorrelation's peak at zero lag rings for a few periods, and that does not stretch.
        described = self._pairs.described
        autos = sum(Pair.named(attrs["pair"]).kind == "auto" for attrs in described)
        is_ringing = self.frequency * min(attrs["coda_start"] for attrs in described) < _RINGING_PERIODS
        return is_marginal | (is_ringing & (2 * autos >= len(described)))

    def _pooled(self, values: Array) -> Array:
        return pooled_sum(values, self._step)

    def _slope_variance(self) -> Array:
        """The variance of the stacked similarity's slope.

        One wavelet of one stack holds too few samples to tell its own noise. So the usual variance is a
        level for each row, times a spectrum that is pooled over the rows near it.
        """
        measured = ratio(self._sums["variance"], self._count**2)
        level = ratio(measured, measured.mean(axis=0)).mean(axis=1, keepdims=True)
        rows_with_noise = self._pooled(np.where(level > 0, 1.0, 0.0))
        spectrum = ratio(self._pooled(ratio(measured, level)), rows_with_noise)
        usual = level * spectrum
        variance = np.where(measured > _OUTLIER * usual, measured, usual)
        return variance * self._shared_noise_factor()

    def _shared_noise_factor(self) -> Array:
        """How much (frequency) the variance grows because pairs share noise: at least 1.

        It is the power of the sum of the pairs' misfits, over the sum of their powers.
        """
        sums = self._sums

        def smoothed(power: Array) -> Array:
            spectrum = ratio(power, sums["variance"]).sum(axis=0)
            window = np.hanning(2 * _NEAR_WAVELETS + 1)
            return np.convolve(spectrum, window)[_NEAR_WAVELETS:-_NEAR_WAVELETS]

        together = smoothed(sums["even"] ** 2 + sums["odd"] ** 2)
        apart = smoothed(sums["apart"])
        return np.maximum(ratio(together, apart), 1)

    def _link_variance(self) -> Array:
        """The variance (row, 1) that joined sensors and weak overlaps give to the whole band's series."""
        joins = ratio(self._join_variance, self._count**2)
        if isinstance(self._settings.reference, FixedReference):
            return joins
        chains = list(self._pairs.chains().values())
        return joins + level_variance(chains, self.rows, self._step)[:, None]


def _excess_over_band(noise: Array, has_peak: NDArray[np.bool_], band: Estimates) -> Array:
    """How many times (frequency) a wavelet's ``noise`` exceeds the whole band's variance: at least 1."""
    has_both = has_peak & (band.dvv_error > 0)[:, None]
    wavelet_variance = np.where(has_both, noise, 0).sum(axis=0)
    band_variance = np.where(has_both, band.dvv_error[:, None] ** 2, 0).sum(axis=0, dtype=float)
    return np.maximum(ratio(wavelet_variance, band_variance), 1)
