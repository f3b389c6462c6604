"""A user's step in the correlation of synthetic noise."""

import numpy as np
import obspy
import pytest

from codaflow import plugin
from codaflow.correlate import correlate
from codaflow.errors import InputError

NOISE = np.random.default_rng(0).standard_t(3, size=18_020)
HEADER = {"network": "XX", "channel": "BHZ", "sampling_rate": 10}
STREAM = obspy.Stream(
    [obspy.Trace(NOISE[20:], HEADER | {"station": "A"}), obspy.Trace(NOISE[:-20], HEADER | {"station": "B"})]
)


def correlated(*steps):
    settings = {"pairs": "cross_station", "sampling_rate": 10, "band": [1, 3], "window": "10min"}
    return correlate(STREAM, max_lag="5s", steps=list(steps), **settings).values


def test_a_copy_of_a_built_in_step_gives_its_result():
    @plugin.step
    def limit(samples, sampling_rate, level=2):
        assert (sampling_rate, samples.shape) == (10, (6000,))
        most = level * np.sqrt(np.mean(samples**2))
        return np.clip(samples, -most, most)

    for own, factor in (("limit", 2), ({"limit": {"level": 0.5}}, 0.5)):
        expected = correlated("whiten", {"clip": {"factor": factor}})
        np.testing.assert_allclose(correlated("whiten", own), expected, atol=1e-6)
    assert np.abs(expected - correlated("whiten")).max() > 1e-3


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (lambda samples: None, "returned nothing"),
        (lambda samples: samples[::2], r"shape \(3000,\). It must return 6,000"),
        (lambda samples: samples * np.nan, "NaN or infinite"),
        (lambda samples: samples * 1e60, "NaN or infinite"),
        (lambda samples: samples.nothing, "failed: AttributeError"),
    ],
)
def test_an_unusable_result_names_the_function(body, message):
    @plugin.step
    def wrong(samples):
        return body(samples)

    with pytest.raises(InputError, match=rf"test_steps.py, line \d+: the step 'wrong' .*{message}"):
        correlated("wrong")


def test_a_built_in_name_is_refused_at_once_and_keeps_its_meaning():
    before = correlated("onebit")
    with pytest.raises(InputError, match="the step 'onebit' has the name of a built-in step"):

        @plugin.step
        def onebit(samples):
            return samples

    np.testing.assert_array_equal(correlated("onebit"), before)
