import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lombscargle

from codaflow.analyses.gnss.compute import best_azimuth
from codaflow.analyses.lag.compute import lagged_correlation
from codaflow.analyses.seasonality.compute import annual_cycle
from codaflow.analyses.shared.correlation import chance_correlation
from codaflow.analyses.spectrum.compute import lomb_scargle
from codaflow.core.errors import InputError
from codaflow.core.statistics import correlation
from codaflow.core.timeseries import TimeSeries
from tests.analyses.results import gapped, red_noise

DAYS = np.arange(1461)
ANNUAL = np.cos(2 * np.pi * (DAYS + 0.5 - 200) / 365.25)


def white(seed):
    return np.random.default_rng(seed).normal(size=len(DAYS))


def test_sixty_day_period_comes_back_from_under_the_seasons(results):
    results.dvv(
        "daily", gapped(1e-3 * (3 * ANNUAL + np.sin(2 * np.pi * DAYS / 60) + 0.5 * white(1) + DAYS / 300))
    )
    results.series("air", 10 * ANNUAL + white(2), "degC")
    found, table = results.analyse(
        type="spectrum", series=["daily", "air"], periods=["20d", "150d"], normalise="annual", draw=True
    )
    for method in ("lomb_scargle", "dft"):
        assert found[f"{method}_0"].peak_period == pytest.approx(365, abs=12)
        assert found[f"{method}_highpassed_0"].peak_period == pytest.approx(60, abs=0.3)
    own = table[table.series == "daily"].set_index("period")
    assert own.lomb_scargle_highpassed.idxmax() == pytest.approx(60, abs=0.3)
    assert own.lomb_scargle_highpassed.max() == pytest.approx(1e-3, rel=0.07)


@given(st.integers(0, 1000), st.integers(20, 200))
def test_lomb_scargle_agrees_with_scipy(seed, days):
    draw = np.random.default_rng(seed)
    values = np.where(draw.random(days) < 0.3, np.nan, draw.normal(5, 1, days))
    held, bins = np.flatnonzero(np.isfinite(values)), np.arange(4, 2 * days - 4)
    share = lombscargle(
        held * 1.0, values[held], 2 * np.pi * bins / (4 * days), normalize=True, floating_mean=True
    )
    assert lomb_scargle(values, 4 * days)[bins] == pytest.approx(
        np.sqrt(2 * share * values[held].var()), abs=1e-6
    )


def test_lag_of_45_days_comes_back_with_its_sign(results):
    rain = red_noise(len(DAYS) + 45, 1)
    results.dvv("daily", gapped(1e-3 * (-rain[:-45] + 0.5 * white(2) + ANNUAL)))
    results.series("rain", gapped(rain[45:] + ANNUAL, 1))
    results.series("river", np.nanmean(rain[45:1500].reshape(-1, 5), axis=1), "m", step=5)
    results.series("other", red_noise(len(DAYS), 3))
    found, _ = results.analyse(
        type="lag", series="daily", against=["rain", "river", "other"], highpass="200d", draw=True
    )
    assert (found.correlation_0.best_lag, found.correlation_1.best_lag) == (45, 45)
    assert found.correlation_0.best_correlation < -0.7
    assert abs(found.correlation_2.best_correlation) < found.correlation_2.chance
    reverse, _ = results.analyse(type="lag", series="river", against="daily", highpass="200d")
    assert reverse.correlation_0.best_lag == -45


def test_unrelated_smooth_series_pass_the_chance_level_one_time_in_twenty():
    couples = [(gapped(red_noise(900, seed)), red_noise(900, 1000 + seed)) for seed in range(300)]
    assert 0.02 < np.mean([abs(correlation(*two)) > chance_correlation(*two) for two in couples]) < 0.09


def test_chance_level_allows_for_the_search_over_lags():
    passed = []
    for seed in range(100):
        couple = (TimeSeries("", 0, 1, red_noise(400, own, 3)) for own in (seed, 1000 + seed))
        table, chance = lagged_correlation(*couple, 25)
        passed.append(table.correlation.abs().max() > chance)
    assert 0.01 <= np.mean(passed) <= 0.1


def test_azimuth_n36w_comes_back_despite_plate_motion(results):
    water, across, angle = red_noise(len(DAYS), 1, 40), red_noise(len(DAYS), 2, 40), np.radians(-36)
    east = 3e-3 * (water * np.sin(angle) + across * np.cos(angle)) + 2e-5 * DAYS
    north = 3e-3 * (water * np.cos(angle) - across * np.sin(angle)) - 1e-5 * DAYS
    results.dvv("daily", gapped(-1e-3 * water + 2e-4 * white(3)))
    for seed, (name, share) in enumerate({"base": 0, "hill": 1, "far": 0.4}.items()):
        e, n, up = (
            gapped(own + 5e-4 * white(10 * seed + at + 5), seed)
            for at, own in enumerate((share * east, share * north, -2e-3 * ANNUAL))
        )
        results.series(name, up, "m", east=e + 7, north=n - 3, up=up)
    results.series(
        "late",
        np.full(len(DAYS), np.nan),
        "m",
        **dict.fromkeys(["east", "north", "up"], np.where(DAYS > 1457, 1.0, np.nan)),
    )
    results.series("rain", 5 + 4 * ANNUAL + white(4))
    found, table = results.analyse(
        type="gnss",
        series="daily",
        stations=["base", "hill", "far", "late"],
        smooth="10d",
        vertical="rain",
        draw=True,
    )
    assert table.pair.tolist() == ["base-hill", "base-far", "hill-far"]
    assert table.azimuth[0] == pytest.approx(-36, abs=1)
    assert table.sensitivity[0] == pytest.approx(-1 / 3, rel=0.03)
    assert found.vertical_correlation[0, 0] < -0.95
    assert "N36W" in found.findings and "base-late" in found.notes
    with pytest.raises(InputError, match="no east component"):
        results.analyse(type="gnss", series="daily", stations=["base", "rain"])


def test_errors_of_azimuth_and_annual_cycle_describe_their_scatter():
    azimuths, amplitudes, peaks = [], [], []
    for seed in range(0, 450, 3):
        east, north, noise = (red_noise(len(DAYS), seed + at) for at in range(3))
        fit = best_azimuth(gapped(east + north + noise), east, north)
        azimuths.append((fit.azimuth - 45) / fit.azimuth_error)
        cycle = annual_cycle(TimeSeries("", 16801, 1, gapped(2 * ANNUAL + noise)))
        amplitudes.append((cycle["amplitude"] - 2) / cycle["amplitude_error"])
        peaks.append((cycle["peak_day"] - 200) / cycle["peak_day_error"])
    assert np.sqrt(np.mean(np.square([azimuths, amplitudes, peaks]), axis=1)) == pytest.approx(1, abs=0.3)


def test_an_annual_cycle_allows_for_an_error_that_follows_the_seasons():
    false_cycle, held = 0.5 * ANNUAL, []  # an eighth of the error's variance
    for seed in range(40):
        error = false_cycle + np.sqrt(7 / 8) * white(seed)
        cycle = annual_cycle(TimeSeries("", 16801, 1, 2 * ANNUAL + error, error=np.ones(len(DAYS))))
        held.append(abs(cycle["amplitude"] - 2) < 1.96 * cycle["amplitude_error"] < 1)
    assert np.mean(held) > 0.85


def test_seasonality_by_station_says_which_are_too_short(results):
    stations = {
        "XX.KARST": gapped(2e-4 * ANNUAL + 3e-5 * white(1)),
        "XX.ROCK": 1e-4 * white(2),
        "XX.CLAY": -1e-4 * ANNUAL + 7e-5 * white(3),
        "XX.NEW": np.where(DAYS > 900, ANNUAL, np.nan),
    }
    places = [(22, 38), (23, 38.2), (22.4, 39), (23, 39)]
    results.dvv("daily", 1e-4 * ANNUAL, stations=stations, places=places, axes=("longitude", "latitude"))
    found, table = results.analyse(type="seasonality", series="daily", show="XX.KARST", draw=True)
    table = table.set_index("series")
    assert table.seasonality[list(stations)[:3]].tolist() == pytest.approx([0.96, 0, 0.5], abs=0.07)
    assert table.amplitude["XX.KARST"] == pytest.approx(2e-4, rel=0.02)
    assert table.peak_day[["daily", "XX.KARST", "XX.CLAY"]].tolist() == pytest.approx([200, 200, 17.4], abs=3)
    assert np.isnan(table.seasonality["XX.NEW"]) and "XX.NEW (560 d)" in found.notes
    assert found.year.values.tolist() == [2017, 2018, 2019]
    with pytest.raises(InputError, match=r"needs two years.*XX\.NEW"):
        results.analyse(type="seasonality", series="daily/XX.NEW")


def test_comparison_measures_agreement_and_leaves_doubtful_values_out(results):
    results.dvv("early", 1e-3 * ANNUAL + 1e-4 * white(1))
    results.dvv("late", np.where(DAYS < 10, 1, 1e-3 * (ANNUAL + 2) + 1e-4 * white(2)), flag=3 * (DAYS < 10))
    results.dvv("double", 2e-3 * ANNUAL)
    found, table = results.analyse(type="comparison", series=["early", "late", "double"], draw=True)
    assert table.difference_over_error[0] == pytest.approx(1, abs=0.06)
    assert table.amplitude_ratio.tolist() == pytest.approx([1, 2], abs=0.03)
    assert table.common.tolist() == [1451, 1461] and "10 values of low coherence" in found.notes


def test_panel_of_dvv_event_rate_and_moment(results):
    results.dvv("daily", gapped(1e-3 * ANNUAL))
    results.series("rain", np.exp(white(1)))
    results.events("quakes", [100.2, 100.9, 103.5, 800], [4, 6, 4, 5])
    rain = {"of": "rain", "smooth": "30d", "invert": True, "label": "=rain $x_$"}
    found, table = results.analyse(
        type="panel",
        series=[["daily", rain], "quakes", "quakes/moment"],
        events="quakes",
        shade={"start": "2017-01-01", "end": "2017-06-30"},
        draw=True,
    )
    assert found.panel_1_0[:4].values.tolist() == [2, 0, 0, 1]
    assert found.panel_2_0[3] == pytest.approx(1.259e15, rel=1e-3)
    assert found.panel_0_1.max() < 0 and "'=rain $x_$" in set(table.series)


@given(st.integers(1, 9), st.integers(1, 9), st.integers(-20, 20))
def test_a_line_stays_in_place_through_smoothing_and_a_coarser_axis(width, coarser, offset):
    line = TimeSeries("", 100, 0.5, 100.25 + 0.5 * np.arange(400))
    axis = TimeSeries("", 130 + offset / 2, 0.5 * coarser, np.zeros(20))
    assert line.smoothed(width).on(axis) == pytest.approx(axis.days)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"type": "spectrum", "series": "dayly"}, "Did you mean 'daily'"),
        ({"type": "spectrum", "series": "twice"}, "measurements:twice or series:twice"),
        ({"type": "spectrum", "series": "series:twice/west"}, "is not a series"),
        ({"type": "spectrum", "series": "series:twice"}, "constant"),
        ({"type": "spectrum", "series": "daily", "periods": ["1h", "2h"]}, "holds only periods of 2 to"),
        ({"type": "spectrum", "series": "daily", "highpass": "1d"}, "would leave nothing"),
        ({"type": "spectrum", "series": "measurements:twice"}, "has no usable value"),
        ({"type": "lag", "series": "daily", "against": "series:twice"}, "one is constant"),
        ({"type": "lag", "series": "daily", "against": "daily", "max_lag": "1h"}, "max_lag"),
        ({"type": "comparison", "series": ["daily", "series:twice"]}, "is not dv/v"),
        ({"type": "spectra"}, "Did you mean 'spectrum'"),
    ],
)
def test_bad_input_is_named(results, settings, message):
    results.dvv("daily", ANNUAL)
    results.dvv("twice", ANNUAL * np.nan)
    results.series("twice", np.full(100, 0.1))
    with pytest.raises(InputError, match=message):
        results.analyse(**settings)
