"""The shared corrections for correlated noise, and the flat maps, against analytic values."""

import numpy as np
import pytest
from scipy.signal import lfilter

from codaflow.core.correlated_noise import independent_values, spectral_level, variance_inflation
from codaflow.core.projection import METRES_PER_DEGREE, flat_map, local_places, offset_position

RHO = 0.6


def red_noise(*shape):
    """Synthetic, with a variance of 1 and an autocorrelation of RHO to the power of the lag."""
    return lfilter([np.sqrt(1 - RHO**2)], [1, -RHO], np.random.default_rng(0).normal(size=shape))


def test_each_correction_gives_the_factor_of_a_first_order_autoregression():
    noise, phase = red_noise(400, 2000), 2 * np.pi * np.arange(2000) / 200
    inflation = np.mean([variance_inflation(row) for row in noise])
    level = np.mean([spectral_level(row, phase, 10) for row in noise])
    worth = np.mean([independent_values(*couple) for couple in noise.reshape(200, 2, -1)])
    assert inflation == pytest.approx((1 + RHO) / (1 - RHO), rel=0.02)
    assert level == pytest.approx(6 / 5 * (1 + RHO) / (1 - RHO), rel=0.06)
    assert worth == pytest.approx(2000 * (1 - RHO**2) / (1 + RHO**2), rel=0.03)


def test_the_flat_maps_agree_across_the_date_line():
    origin = (-40.0, 179.999)
    moved = offset_position(origin, 300, 400)
    assert moved[1] < -179
    places = local_places({"A": origin[::-1], "B": moved[::-1]})
    assert np.subtract(places["B"], places["A"]) == pytest.approx([300, 400], abs=0.05)
    assert METRES_PER_DEGREE * flat_map(np.array([moved]), origin)[0] == pytest.approx([300, 400], rel=0.005)
