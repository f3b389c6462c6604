"""dv/v by frequency, and multiple references for every method, against known answers."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from codaflow.core.errors import InputError
from codaflow.figures.frequency import plot_frequency
from codaflow.results import store
from codaflow.results.flags import Flag
from tests.measure.dispersed import errors, plain, two_changes
from tests.measure.field import mean_squares, measured

FIRST_DAY = {"start": "2020-01-01", "end": "2020-01-01"}


def wavelet(data, **keys):
    return measured(data, method="wavelet", **keys)[0]


def analytic_pair(change):
    lag, k = np.arange(1001) / 50, np.arange(61)[:, None]
    values = [np.cos(2 * np.pi * (1 + k / 20) * lag * (1 + one) + k**2).sum(axis=0) for one in (0, change)]
    time = np.array(["2020-01-01", "2020-01-02"], "datetime64[s]")
    data = xr.DataArray(values, {"time": time, "lag": lag}, attrs={"band": (1, 4)})
    return wavelet(data, coda=[4, 16], sides="positive", reference=FIRST_DAY)["frequency_dvv"][:, 1]


def test_a_known_stretch_is_not_biased_as_by_the_nominal_frequency():
    """A phase fit gives 0.211, 0.192 and 0.182 % with that, and these with the instantaneous frequency."""
    found = 100 * analytic_pair(0.002).sel(frequency=[1, 2, 4])
    np.testing.assert_allclose(found, [0.2005, 0.2002, 0.1999], atol=0.001)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.floats(-0.018, 0.018))
def test_any_stretch_comes_back_at_every_frequency_although_the_phase_wraps(change):
    np.testing.assert_allclose(analytic_pair(change), change, atol=2e-5)


@pytest.mark.parametrize("made", [{}, {"pairs": 3, "shared": 0.8}])
def test_two_changes_come_back_within_their_errors(made):
    change = two_changes(60)
    data = plain(change, 1, **made)
    result = wavelet(data)
    real, stated = errors(result, change)
    frequency = result["frequency"].values
    for band in ((1, 2.6), (4.7, 8)):
        chosen = (frequency >= band[0]) & (frequency <= band[1])
        assert 0.8 < np.sqrt(np.nanmean((real / stated)[chosen] ** 2)) < 1.25
        mean = np.average(real[chosen], axis=0, weights=stated[chosen] ** -2)
        stretched = mean_squares(measured(data, band=band)[0], change([band[0]])[:, 0])[0]
        assert mean.std() < 1.3 * np.sqrt(stretched)


def test_multiple_references_follow_large_opposite_changes_at_each_frequency():
    def change(frequencies):
        return np.linspace(-1, 1, 40)[:, None] * np.where(frequencies < 3.5, -0.004, 0.016)

    result = wavelet(plain(change, 2, noise=0.2), reference={"window": "4d"}, max_change=0.03)
    real, stated = errors(result.sel(frequency=[2, 2**2.5, 8], method="nearest"), change)
    assert (np.abs(real) < 4 * stated).all() and stated.max() < 0.001


def test_mwcs_follows_a_change_that_blurs_a_single_reference():
    truth = np.linspace(-0.03, 0.03, 40)
    data = plain(lambda frequencies: np.outer(truth, frequencies**0), 3, band=(4, 8), noise=0.2)
    result, causes = measured(data, method="mwcs", reference={"window": "4d"}, max_change=0.05)
    assert not causes and (result["flag"] == Flag.GOOD).all()
    np.testing.assert_allclose(np.log1p(result["dvv"]), np.log1p(truth) - np.log1p(truth).mean(), atol=3e-4)
    assert measured(data, method="mwcs", max_change=0.05)[1]


def test_a_pair_that_saw_one_state_alone_is_brought_to_the_common_zero():
    change = two_changes(30)
    data = plain(change, 4, noise=0.1, pairs=3)
    data[1, :15] = data[2] = np.nan
    data[2, 0] = data[0, 0]
    real, stated = errors(wavelet(data).sel(frequency=[2, 8]), change)
    assert (np.abs(real) < 4 * stated).all() and stated[:, 1:].max() < 4e-4
    # A pair of one stack is its own reference, and so makes that day no better known than the next.
    assert stated[:, 0] == pytest.approx(stated[:, 1], rel=0.1)


@pytest.mark.parametrize("method", ["wavelet", "mwcs"])
@pytest.mark.parametrize("reference", [FIRST_DAY, {"window": "2d"}])
def test_a_pair_without_data_is_left_out(method, reference):
    data = plain(two_changes(4), 5, noise=0.1, pairs=2)
    data[1] = np.nan
    result = measured(data, method=method, reference=reference)[0]
    assert (result["flag"] == Flag.GOOD).all() and not result["pair_count"][1].any()


def test_frequencies_without_a_coda_are_flagged_and_drawn_as_gaps(tmp_path):
    still = two_changes(20, 0)
    data = plain(still, 6, band=(1, 2.5), noise=0.3) + 1e-3 * plain(still, 7, band=(3, 8), noise=300).values
    result = wavelet(data.assign_attrs(band=(1, 8)))
    good = (result["frequency_flag"] == Flag.GOOD).mean("time")
    assert good.sel(frequency=slice(1, 2.1)).min() > 0.9 and good.sel(frequency=slice(4, 8)).mean() < 0.05
    store.save(tmp_path / "dvv.nc", result, "dv/v")
    plot_frequency("m", tmp_path / "dvv.nc", [tmp_path / "figure.png"])
    assert b"Grey has no good value" in (tmp_path / "figure.png").read_bytes()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"band": [2, 2.5]}, "as narrow as one wavelet"),
        ({"band": [1, 2], "coda": [2, 3.5]}, "3 periods of coda"),
    ],
)
def test_what_has_no_frequencies_to_tell_apart_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        wavelet(plain(two_changes(2), 0), **keys)
