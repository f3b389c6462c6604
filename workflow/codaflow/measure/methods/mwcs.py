"""The moving-window cross-spectrum (doublet) method: each pair's delays, and one regression over all.

The delays are measured in ``coda/delays.py``, and the line is fitted in ``coda/regression.py``.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.coda.delays import Delays, LagWindows, default_window, measure_delays
from codaflow.measure.coda.regression import RegressionSums
from codaflow.measure.combining.measured_pairs import Combined, MeasuredPairs
from codaflow.measure.combining.sums import ALL, LevelledPair, Summand
from codaflow.measure.pair.clock import Clock
from codaflow.measure.pair.coda_pair import CodaPair, PairResult
from codaflow.measure.pair.moving_reference import moving_references
from codaflow.measure.pair.references import chain_of
from codaflow.measure.series import Estimates
from codaflow.results import store
from codaflow.results.flags import Flag
from codaflow.study.measurements import Mwcs


def measure_pair(pair: CodaPair, settings: Mwcs) -> PairResult:
    """One pair's dv/v (row), from the slope of delay against lag.

    Between stations the line has a free intercept, which is the clock error. If the clock is to be
    corrected, ``pair.data`` is replaced by the corrected correlations.
    """
    band = pair.data.band
    window = settings.window or default_window(band, pair.coda)
    step = settings.step or window / 2
    windows = LagWindows.within(pair.data.lag, pair.coda, pair.sides, window, step)

    clock_shift = np.zeros(len(pair.data.rows))
    clock_finder = pair.clock_finder()
    if clock_finder is not None:
        clock_shift = clock_finder.search()
        pair.undo_clock(clock_shift)

    stacks, count = pair.measured()
    grid = pair.grid()
    chain = chain_of(pair, grid, settings.reference)
    moving = moving_references(pair, grid, settings.reference)
    several = chain or moving
    references = several.references if several else pair.single_reference()
    own_noise = chain.own_noise if chain else pair.single_similarity(grid, keep_in_place=True)[1]
    delays = measure_delays(
        stacks,
        references.values,
        references.index,
        own_noise,
        windows,
        band,
        grid,
        settings.min_coherence,
        settings.prestretch,
    )
    delays.delay[:] += clock_shift[:, None]

    sums = RegressionSums.of(delays, windows.redundancy)
    if pair.has_two_clocks:
        clock = Clock(*np.where(delays.flag == Flag.GOOD, sums.intercept(), np.nan))
        if clock_finder is not None and clock_finder.has_long_stacks:
            _, clock = clock_finder.refine(clock_shift)
        slope_sums = sums.without_intercept()
    else:
        clock = None
        slope_sums = sums
    dvv = _velocity_change(slope_sums)
    flag = np.where((delays.flag == Flag.GOOD) & np.isnan(dvv), Flag.LOW_COHERENCE, delays.flag)
    estimates = Estimates.of(dvv, delays.coherence, count, flag)

    def write(file: store.Writer) -> None:
        _write_delays(file, pair.data.rows, windows, delays, clock_shift)
        on_time_axis = np.array(RegressionSums.zeros(len(pair.data.time)))
        on_time_axis[:, pair.data.rows] = sums
        file.add("sum", "sum", np.array(RegressionSums._fields))
        file.add(
            "sums", ("sum", "time"), on_time_axis, long_name="of weight w, lag t and delay d, in seconds"
        )

    level_variance = moving.level_variance if moving else None
    return PairResult(
        estimates, clock, write, references if several else None, slope_sums.wtt, own_noise, level_variance
    )


def _write_delays(
    file: store.Writer,
    rows: NDArray[np.intp],
    windows: LagWindows,
    delays: Delays,
    clock_shift: NDArray[np.float64],
) -> None:
    """They are stored at the windows' centres, not at the slightly different lags of the reference."""
    shift = clock_shift[:, None]
    at_centres = shift + (delays.delay - shift) * windows.centres / delays.lag
    is_measured = delays.weight > 0
    delay = np.where(is_measured, at_centres, np.nan)
    error = np.where(is_measured, delays.weight, np.nan) ** -0.5
    file.add("lag", "lag", windows.centres, units="s", long_name="centre of the window")
    for name, values, text in (
        ("delay", delay, "delay behind the reference"),
        ("delay_error", error, "standard error of the delay"),
    ):
        file.add_rows(name, ("time", "lag"), rows, values.astype("f4"), units="s", long_name=text)


def _velocity_change(sums: RegressionSums) -> NDArray[np.float64]:
    """An arrival at τ in the reference comes at τ / (1 + dv/v), so 1 + slope = 1 / (1 + dv/v)."""
    slope, _ = sums.slope()
    return -slope / (1 + slope)


def regressions(link: Sequence[LevelledPair]) -> Iterator[Summand]:
    """What the pairs of two stations add to the regression. They share one intercept.

    The terms are ``line`` (row, sum), with the fields of ``RegressionSums``; and for each row the ``count``
    of windows, the ``coherence`` times that count, and the number of pairs ``at_limit`` of the search.
    """
    times = len(link[0].series.dvv)
    sums = RegressionSums.zeros(times)
    count, coherence, at_limit = np.zeros((3, times))
    has_data = np.zeros(times, bool)
    for member in link:
        series = member.series
        has_data |= series.count > 0
        pair_sums = RegressionSums(*np.where(series.count > 0, member.file["sums"], 0))
        # The change of slope that moves the pair by its level, so that all pairs have the same zero.
        tilt = -np.expm1(member.level) / (1 + np.nan_to_num(series.dvv))
        sums = sums.plus(pair_sums.tilted(tilt))
        windows = np.where(series.flag == Flag.REVERSED, 0, series.count)
        count += windows
        coherence += windows * np.nan_to_num(series.coherence)
        at_limit[series.flag == Flag.GRID_EDGE] += 1

    pair = link[0].pair
    if pair.kind == "cross_station":
        sums = sums.without_intercept()
    rows = np.flatnonzero(has_data)
    terms = {"line": np.transpose(sums), "count": count, "coherence": coherence, "at_limit": at_limit}
    yield Summand(rows, {name: values[rows] for name, values in terms.items()}, pair.stations)


SUMMANDS = (regressions,)


def combine(pairs: MeasuredPairs, settings: Mwcs) -> Combined:
    """dv/v (time) of all pairs, and of each station's pairs.

    Each is one weighted regression, with an intercept for each station pair.
    """

    def fitted(terms: dict[str, NDArray[np.float64]]) -> Estimates:
        dvv = _velocity_change(RegressionSums(*terms["line"].T))
        count = terms["count"]
        coherence = terms["coherence"] / np.where(count > 0, count, np.nan)
        has_no_line = np.isnan(dvv)
        is_beyond_search = has_no_line & (terms["at_limit"] > 0)
        is_incoherent = has_no_line | (coherence < settings.min_coherence)
        flag = np.select(
            [count == 0, is_beyond_search, is_incoherent],
            [Flag.NO_DATA, Flag.GRID_EDGE, Flag.LOW_COHERENCE],
            Flag.GOOD,
        )
        return Estimates.of(dvv, coherence, count, flag).on_axis(pairs.rows, len(pairs.time))

    sums = pairs.summed(regressions).sums
    by_station = {station: fitted(sums[station]) for station in pairs.stations}
    return Combined(fitted(sums[ALL]), by_station)
