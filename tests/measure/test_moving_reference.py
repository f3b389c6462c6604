"""A reference that moves with the coda keeps the size of dv/v, and uses only the past."""

import warnings
from functools import cache

import numpy as np
import pytest

from codaflow.core.errors import InputError
from codaflow.measure import measure
from tests.measure.field import Field

FIRST_DAYS = {"start": "2020-01-01", "end": "2020-01-12"}


def field(turnover):
    return Field(days=100, windows=4, steps="smooth", turnover=turnover, swing=0.004, drop=0.005)


@cache
def correlations(turnover):
    return field(turnover).correlations(0)


def truth():
    return field(0).truth - field(0).truth[:12].mean()


def measured(days=100, turnover=0.02, moving="16d", **keys):
    reference = FIRST_DAYS | ({"moving": moving} if moving else {})
    with warnings.catch_warnings(action="ignore"):
        some = correlations(turnover).isel(time=slice(days))
        return measure(some, coda=["2s", "10s"], reference=reference, causal=True, **keys)


@pytest.mark.parametrize("method", ["stretching", "mwcs"])
def test_changes_of_a_steady_coda_keep_their_size(method):
    result = measured(turnover=0, method=method)
    assert np.polyfit(truth(), result["dvv"], 1)[0] == pytest.approx(1, abs=0.05)


def test_it_follows_a_coda_that_a_fixed_reference_loses_and_keeps_its_values():
    whole, part = measured(), measured(70)
    assert whole["coherence"][-20:].mean() > 0.5 and measured(moving=None)["coherence"][-20:].mean() < 0.3
    # The zero wanders as the coda changes, and the errors must say so.
    assert np.mean(((whole["dvv"] - truth()) / whole["dvv_error"]) ** 2) < 1.3
    for name in ("dvv", "coherence"):
        assert float(np.abs(part[name] - whole[name][:70]).max()) < 1e-6


@pytest.mark.parametrize(
    ("keys", "told"), [({"moving": "3d"}, "8d or longer"), ({"method": "wavelet"}, "Use stretching or mwcs")]
)
def test_what_it_cannot_do_is_refused(keys, told):
    with pytest.raises(InputError, match=told):
        measured(20, **keys)
