"""The joint likelihood, on synthetic noise whose true dv/v and Cramér-Rao bound are known."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import xarray as xr

from codaflow.core.errors import InputError
from codaflow.core.pairs import Pair, arrays
from codaflow.measure import measure
from codaflow.measure.methods.likelihood_noise import ArrayNoise, CodaSpace, LagSpectra
from codaflow.results.correlogram import Correlogram
from codaflow.results.flags import Flag
from tests.measure.medium import NOISY, QUIET, gain_of
from tests.measure.running import combined, measured_pair

SITE = replace(NOISY, days=48)
BAND, CODA = (1, 4), (2, 20)
FIXED = {"reference": {"start": "2021-01-01", "end": "2021-01-20"}}

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@cache
def _correlations(site, kind, seed, whiten):
    return site.quick_correlations(seed, kind, whiten)


def correlations(site=SITE, kind="all", seed=0, whiten=0.5):
    return _correlations(site, kind, seed, whiten).copy()


def likelihood(array, **keys):
    return measure(array, **{"method": "likelihood", "coda": CODA, **keys})


def scatter(result, site=SITE):
    return np.nanstd(result["dvv"].values - site.truth, ddof=1)


def over_stated(result, site=SITE):
    return scatter(result, site) / np.sqrt(np.nanmean(result["dvv_error"].values ** 2))


def with_channel(array, channel):
    return np.array([channel in name for name in array["pair"].values])


def correlograms_of(array):
    for of_pair in array:
        rows = np.flatnonzero(of_pair.notnull().all("lag"))
        values = of_pair.values[rows].astype(np.float32)
        axes = array["time"].values, array["lag"].values, rows, values, np.ones(len(rows), int)
        yield Correlogram(Pair.named(of_pair["pair"].item()), *axes, 86_400, BAND, {})


@pytest.mark.parametrize("keys", [{}, FIXED, {"reference": {"window": "16d"}}], ids=str)
def test_a_change_has_its_true_size_and_the_scatter_is_near_the_bound(keys):
    up, down = (likelihood(correlations(twin), **keys) for twin in SITE.twins())
    assert gain_of(up["dvv"], down["dvv"], SITE.truth) == pytest.approx(1, abs=0.02)
    assert scatter(up) < 1.25 * SITE.bound(BAND, CODA)
    assert 0.75 < over_stated(up) < 1.25
    assert up.attrs["verdict"] == "sound"
    step = np.diff(up["stretch"]).max()
    np.testing.assert_allclose(up["similarity"].idxmax("stretch"), up["dvv"], atol=step)


@pytest.mark.parametrize(
    ("site", "keys"),
    [
        (replace(SITE, days=6), {}),
        (replace(SITE, seasonal=0.02), {"max_change": 0.05}),
        (replace(SITE, humps=6), {}),
    ],
    ids=["six days", "several periods", "ringing sources"],
)
def test_a_change_keeps_its_size(site, keys):
    up, down = (likelihood(correlations(twin), **keys) for twin in site.twins())
    assert gain_of(up["dvv"], down["dvv"], site.truth) == pytest.approx(1, abs=0.07)
    assert "gain" not in [doubt["cause"] for doubt in json.loads(up.attrs["doubts"])]


def test_the_template_solves_its_equation_within_the_coda():
    array = correlations(replace(QUIET, days=1, seconds=1e9), whiten=None)
    lag, reference = array["lag"].values, array.values[:, 0].astype(np.float32)
    pairs = [Pair.named(name) for name in array["pair"].values]
    in_coda = np.array([(lag if pair.kind == "auto" else abs(lag)) >= 2 for pair in pairs]) & (abs(lag) <= 20)
    spectra = LagSpectra(lag, BAND)
    noise = ArrayNoise(pairs, reference, np.full(len(pairs), lag[-1]), spectra)
    space = CodaSpace(in_coda, reference)
    change = space(spectra.filtered(np.gradient(reference, axis=1) * lag.astype("f4"), spectra.in_band))[None]
    template = noise.templates(change, space)
    assert not template[0][~in_coda].any()
    assert np.linalg.norm(space(noise(template)) - change) < 0.1 * np.linalg.norm(change)


def test_an_array_is_more_precise_than_stretching_and_its_stations_keep_their_own_series():
    site = replace(QUIET, days=48, stations=3)
    joint, stretched = likelihood(correlations(site)), likelihood(correlations(site), method="stretching")
    assert scatter(joint, site) < min(1.25 * site.bound(BAND, CODA), 0.8 * scatter(stretched, site))
    assert 0.75 < over_stated(joint, site) < 1.25
    for name in ("pair_dvv", "pair_dvv_error", "station_dvv", "station_dvv_error"):
        np.testing.assert_allclose(joint[name], stretched[name], atol=1e-6)  # the sums' order differs


def test_a_steep_spectrum_costs_little():
    array = SITE.quick_correlations(0, "all", max_lag=35)
    gain = np.maximum(np.fft.rfftfreq(2048, 1 / SITE.rate), 0.5) ** -4
    steep = np.fft.irfft(np.fft.rfft(array.values, 2048) * gain)[..., : array.sizes["lag"]]
    result = likelihood(array.copy(data=1e-18 * steep).sel(lag=slice(-20.5, 20.5)))
    assert scatter(result) < 1.5 * SITE.bound(BAND, CODA)


def test_only_the_coda_and_the_band_are_measured():
    rising, falling = (correlations(twin) for twin in replace(SITE, seconds=1e6).twins())
    late = rising.where(abs(rising["lag"]) > 6, falling)
    for coda, sign in (((7, 20), 1), ((1, 5), -1)):
        assert np.polyfit(SITE.truth, likelihood(late, coda=coda)["dvv"], 1)[0] == pytest.approx(
            sign, abs=0.04
        )

    is_high = np.fft.rfftfreq(2048, 1 / SITE.rate) > 2.5
    spectra = np.where(is_high, *(np.fft.rfft(twin.values, 2048) for twin in (rising, falling)))
    high = rising.copy(data=np.fft.irfft(spectra)[..., : rising.sizes["lag"]])
    for band, sign in (((2.8, 4), 1), ((1, 2.2), -1)):
        assert np.polyfit(SITE.truth, likelihood(high, band=band)["dvv"], 1)[0] == pytest.approx(
            sign, abs=0.04
        )


def test_a_gap_in_one_channel_leaves_the_others_and_a_larger_error():
    array = correlations()
    array[with_channel(array, "BHE"), 24:] = np.nan
    array[with_channel(array, "BHN"), 40:] = np.nan
    result = likelihood(array)
    three, two, one = (part.mean() for part in np.split(result["dvv_error"].values, [24, 40]))
    assert 1.2 * three < two < one / 1.2
    assert result["dvv"].count() == SITE.days
    assert 0.75 < np.std((result["dvv"] - SITE.truth) / result["dvv_error"]) < 1.25


def test_sensors_that_cover_different_days_have_one_zero():
    site = replace(SITE, stations=2, seasonal=0.005)
    array = correlations(site, "sensor")
    array[with_channel(array, "S01"), :24] = np.nan
    result = likelihood(array)
    for series in (result["dvv"], *result["station_dvv"]):
        misfit = series - site.truth
        assert abs(misfit[24:].mean()) < 2e-4 and misfit.std() < 1.3 * SITE.bound(BAND, CODA)


@pytest.mark.parametrize(
    "site",
    [replace(SITE, drop=0.004), replace(SITE, drop=0.004, stations=2, components="Z")],
    ids=["one", "two"],
)
def test_a_renamed_sensor_is_joined(site):
    array = correlations(site)
    is_renamed = with_channel(array, "S00")
    later = array[is_renamed].copy()
    later["pair"] = [name.replace("S00..BH", "S00..HH") for name in later["pair"].values]
    array[is_renamed, 30:] = later[:, :30] = np.nan
    result = likelihood(xr.concat([array, later], "pair"))
    assert result["dvv"].count() == site.days
    assert scatter(result, site) < 1.4 * site.bound(BAND, CODA)


def test_clocks_are_corrected_first():
    site = replace(SITE, stations=2, components="NZ", clock=0.2)
    result = likelihood(correlations(site), correct_clock=True, coda_velocity=3000, coda=(2, 18))
    assert scatter(result, site) < 1.4 * site.bound(BAND, CODA)
    assert abs(np.corrcoef(result["clock_error"][0], site.delay)[0, 1]) > 0.99


def test_parts_give_the_values_of_the_whole_and_later_days_change_no_causal_value(tmp_path):
    array = correlations()
    array[with_channel(array, "BHE"), 22:27] = np.nan
    keys = {"method": "likelihood", "coda": CODA, "smooth": "3d", "causal": True, **FIXED}
    whole = combined(tmp_path, correlograms_of(array), [], **keys)
    divided = combined(tmp_path, correlograms_of(array), [20, 36], **keys)
    shorter = combined(tmp_path, correlograms_of(array[:, :25]), [], **keys)
    np.testing.assert_allclose(divided["dvv"], whole["dvv"], atol=1e-6)
    np.testing.assert_allclose(divided["dvv_error"], whole["dvv_error"], rtol=0.1)
    np.testing.assert_allclose(shorter["dvv"], whole["dvv"][:25], atol=1e-7)
    of_pair = measured_pair(next(correlograms_of(array)), **keys)
    np.testing.assert_array_equal(whole["pair_dvv"][0], of_pair["dvv"].astype("f4"))


def test_a_drop_just_after_the_reference_does_not_move_its_zero():
    site = replace(SITE, seconds=1e6, seasonal=0.0, drop=0.005)
    result = likelihood(
        correlations(site), smooth="7d", reference={"start": "2021-01-15", "end": "2021-01-24"}
    )
    np.testing.assert_allclose(result["dvv"][:20], 0, atol=5e-5)
    np.testing.assert_allclose(result["dvv"][28:], -0.005, atol=5e-5)


def test_a_reference_of_one_day_is_zero_and_has_an_error():
    result = likelihood(correlations()[:, :8], reference={"start": "2021-01-01", "end": "2021-01-01"})
    assert abs(result["dvv"][0]) < 1e-5
    assert 0.5 < result["dvv_error"][0] / result["dvv_error"].median() < 2


def test_a_change_beyond_the_search_and_pure_noise_are_flagged():
    site = replace(SITE, seasonal=0.0, drop=0.005)
    with pytest.warns(UserWarning, match="Raise max_change"):
        result = likelihood(correlations(site), max_change=0.003, **FIXED)
    assert (result["flag"][:24] == Flag.GOOD).all() and (result["flag"][24:] == Flag.GRID_EDGE).all()

    array = correlations()
    noise = array.copy(data=np.random.default_rng(0).normal(size=array.shape))
    with pytest.warns(UserWarning, match="unusable"):
        assert "noise" in [doubt["cause"] for doubt in json.loads(likelihood(noise).attrs["doubts"])]


def test_missing_pairs_and_large_arrays_are_refused_with_the_key_to_change():
    with pytest.raises(InputError, match=r"lacks XX.S00..BHE-XX.S00..BHE.*Add auto to the pairs"):
        likelihood(correlations(kind="cross_component"))
    with pytest.raises(InputError, match="the measurement's pairs, components"):
        likelihood(correlations(), pairs="cross_component")
    with pytest.raises(InputError, match="max_distance"):
        likelihood(correlations(replace(SITE, stations=3, components="Z"))[[0, 1, 3, 4, 5]])
    with pytest.raises(InputError, match="both sides of zero"):
        likelihood(correlations().sel(lag=slice(0, None)), sides="positive")
    line = correlations()[[0] * 16]
    line["pair"] = [f"XX.S{number:02}..BHZ-XX.S{number + 1:02}..BHZ" for number in range(16)]
    with pytest.raises(InputError, match=r"at most 16 channels.*connect 17.*select"):
        likelihood(line)


def test_arrays_are_the_pairs_that_channels_connect():
    pairs = [Pair(*ends) for ends in ("ab", "cd", "ee", "df", "bf", "gh")]
    assert [len(array) for array in arrays(pairs)] == [4, 1, 1]
