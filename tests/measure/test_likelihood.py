"""The joint likelihood, on synthetic noise whose true dv/v and Cramér-Rao bound are known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from codaflow.measure import measure
from tests.measure.medium import NOISY, gain_of

SITE = replace(NOISY, days=48)
CODA = (2, 20)


@cache
def correlations(site=SITE, kind="all"):
    return site.quick_correlations(0, kind)


def likelihood(array, **keys):
    return measure(array, **{"method": "likelihood", "coda": CODA, **keys})


@pytest.mark.parametrize(
    "keys",
    [{}, {"reference": {"start": "2021-01-01", "end": "2021-01-20"}}, {"reference": {"window": "16d"}}],
    ids=["mean", "fixed", "multiple"],
)
def test_a_change_has_its_true_size_and_the_scatter_is_near_the_bound(keys):
    up, down = (likelihood(correlations(twin), **keys) for twin in SITE.twins())
    scatter = np.std(up["dvv"].values - SITE.truth, ddof=1)
    assert gain_of(up["dvv"], down["dvv"], SITE.truth) == pytest.approx(1, abs=0.02)
    assert scatter < 1.25 * SITE.bound((1, 4), CODA)
    assert 0.75 < scatter / up["dvv_error"].values.mean() < 1.25
    assert up.attrs["verdict"] == "sound"
