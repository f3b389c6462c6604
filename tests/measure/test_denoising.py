"""The SVD-Wiener filter, and dv/v from all pairs of dates."""

import numpy as np
import pytest

from codaflow.core.errors import InputError
from codaflow.measure.coda.denoising import svd_wiener
from codaflow.measure.pair.references import fitted_offsets
from tests.measure.dispersed import plain
from tests.measure.field import Field, mean_squares, measured

DROP = -0.005 * (np.arange(40) >= 20)


def dropping(seed, **keys):
    return plain(lambda frequencies: np.outer(DROP, frequencies**0), seed, band=(2, 6), **keys)


@pytest.mark.parametrize("terms", [1, 2])
def test_what_the_strongest_terms_leave_out_is_not_lost(terms):
    """One term holds 96 % of this energy, and none of the change."""
    lag, k = np.arange(1000) / 50, np.arange(61)[:, None]
    both = [np.cos(2 * np.pi * (1 + k / 20) * lag * one + k**2).sum(axis=0) for one in (1, 1.002)]
    values = np.repeat(both, 30, axis=0).astype(np.float32)
    np.testing.assert_allclose(svd_wiener(values, lambda rows: rows, terms), values, atol=1e-3)


@pytest.mark.parametrize("method", ["stretching", "mwcs"])
def test_denoising_blurs_a_drop_less_than_a_moving_stack(method):
    data = dropping(1, noise=0.2)
    data[0, 5:8] = np.nan
    smoothed, denoised = (measured(data, method=method, smooth="5d", denoise=one)[0] for one in (False, True))
    assert mean_squares(denoised, DROP)[0] < 0.8**2 * mean_squares(smoothed, DROP)[0]


def test_denoising_lowers_the_error_on_unkind_noise_and_stays_within_the_stated_one():
    field = Field(components="EN", days=40, windows=8, swing=0.004)
    data = field.correlations(1)
    real, stated = mean_squares(measured(data, smooth="5d", denoise=True)[0], field.truth)
    assert real < 0.8**2 * mean_squares(measured(data)[0], field.truth)[0] and real < 1.25**2 * stated


def test_denoising_makes_no_dvv_of_noise():
    result, causes = measured(dropping(2, noise=1000), smooth="5d", denoise=True)
    assert "noise" in causes and result.attrs["verdict"] == "unusable"


@pytest.mark.parametrize("keys", [{}, {"smooth": "2d"}, {"smooth": "5d", "method": "wavelet"}])
def test_denoising_that_cannot_work_is_refused(keys):
    with pytest.raises(InputError, match="denoise"):
        measured(dropping(0), denoise=True, **keys)


def test_all_pairs_of_dates_are_fitted_by_least_squares():
    difference = np.array([[0, 1, 3], [-1, 0, 1], [-3, -1, 0.0]])
    offsets = fitted_offsets(difference, np.full((3, 3), 0.9), resolution=100)
    np.testing.assert_allclose(offsets - offsets.mean(), [-4 / 3, 0, 4 / 3], atol=1e-6)
