"""The moving-window cross-spectrum (doublet) method: each pair's delays, and one regression over all."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.coda.delays import Delays, LagWindows, default_window, measure_delays
from codaflow.measure.coda.regression import RegressionSums
from codaflow.measure.combining.measured_pairs import Combined, MeasuredPairs
from codaflow.measure.combining.sums import ALL, LevelledPair, Summand
from codaflow.measure.pair.clock import Clock
from codaflow.measure.pair.coda_pair import CodaPair, PairResult
from codaflow.measure.pair.references import chain_of
from codaflow.measure.series import Estimates
from codaflow.results import store
from codaflow.results.flags import Flag
from codaflow.study.measurements import Mwcs


def measure_pair(pair: CodaPair, settings: Mwcs) -> PairResult:
    """Between stations the line has a free intercept, which is the clock error."""
    band, rows = pair.data.band, pair.data.rows
    window = settings.window or default_window(band, pair.coda)
    windows = LagWindows.within(pair.data.lag, pair.coda, pair.sides, window, settings.step or window / 2)
    shift = np.zeros(len(rows))
    if finder := pair.clock_finder():
        shift = finder.search()
        pair.data = finder.undo(shift)
    measured, count = pair.measured()
    chain = chain_of(pair, pair.grid(), settings.reference)
    used = chain.references if chain else pair.single_reference()
    search = pair.grid(), settings.min_coherence, settings.prestretch
    parts = [
        measure_delays(measured[near], reference, windows, band, *search) for reference, near in used.groups()
    ]
    delays = Delays(*map(np.concatenate, zip(*parts, strict=True)))
    delays.delay[:] += shift[:, None]
    line, clock = RegressionSums.of(delays, windows.redundancy), None
    if pair.has_two_clocks:
        clock = Clock(*np.where(delays.flag == Flag.GOOD, line.intercept(), np.nan))
    fitted = line.without_intercept() if clock else line
    dvv = _velocity_change(fitted)
    flag = np.where((delays.flag == Flag.GOOD) & np.isnan(dvv), Flag.LOW_COHERENCE, delays.flag)

    def write(file: store.Writer) -> None:
        weight = np.where(delays.weight > 0, delays.weight, np.nan)
        # Stored at the windows' centres, not at the slightly different lags at which the reference has them.
        delay = shift[:, None] + (delays.delay - shift[:, None]) * windows.centres / delays.lag + 0 * weight
        file.add("lag", "lag", windows.centres, units="s", long_name="centre of the window")
        for name, values, text in (
            ("delay", delay, "delay behind the reference"),
            ("delay_error", weight**-0.5, "standard error of the delay"),
        ):
            file.add_rows(name, ("time", "lag"), rows, values.astype("f4"), units="s", long_name=text)
        sums = np.array(RegressionSums.zeros(len(pair.data.time)))
        sums[:, rows] = line
        file.add("sum", "sum", np.array(RegressionSums._fields))
        file.add("sums", ("sum", "time"), sums, long_name="of weight w, lag t and delay d, in seconds")

    references = chain.references if chain else None
    return PairResult(Estimates.of(dvv, delays.coherence, count, flag), clock, write, references, fitted.wtt)


def _velocity_change(sums: RegressionSums) -> NDArray[np.float64]:
    slope, _ = sums.slope()
    return -slope / (1 + slope)


def regressions(link: Sequence[LevelledPair]) -> Iterator[Summand]:
    """The pairs of two stations share one intercept."""
    times = len(link[0].series.dvv)
    sums, (count, coherence, at_limit) = RegressionSums.zeros(times), np.zeros((3, times))
    for _, file, series, level, _ in link:
        tilt = -np.expm1(level) / (1 + np.nan_to_num(series.dvv))
        sums = sums.plus(RegressionSums(*file["sums"] * (series.count > 0)).tilted(tilt))
        own = series.count * (series.flag != Flag.REVERSED)
        count += own
        coherence += own * np.nan_to_num(series.coherence)
        at_limit += series.flag == Flag.GRID_EDGE
    pair, rows = link[0].pair, np.flatnonzero(np.any([one.series.count for one in link], axis=0))
    line = np.transpose(sums.without_intercept() if pair.kind == "cross_station" else sums)
    terms = {"line": line, "count": count, "coherence": coherence, "at_limit": at_limit}
    yield Summand(rows, {name: values[rows] for name, values in terms.items()}, pair.stations)


SUMMANDS = (regressions,)


def combine(pairs: MeasuredPairs, settings: Mwcs) -> Combined:
    """One weighted regression, with an intercept for each station pair."""

    def fitted(sums: dict[str, NDArray[np.float64]]) -> Estimates:
        dvv, count = _velocity_change(RegressionSums(*sums["line"].T)), sums["count"]
        coherence, is_lost = sums["coherence"] / np.where(count > 0, count, np.nan), np.isnan(dvv)
        flag = np.select(
            [count == 0, is_lost & (sums["at_limit"] > 0), is_lost | (coherence < settings.min_coherence)],
            [Flag.NO_DATA, Flag.GRID_EDGE, Flag.LOW_COHERENCE],
            Flag.GOOD,
        )
        return Estimates.of(dvv, coherence, count, flag).on_axis(pairs.rows, len(pairs.time))

    sums = pairs.summed(regressions).sums
    return Combined(fitted(sums[ALL]), {station: fitted(sums[station]) for station in pairs.stations})
