"""The right cause is named, and its first advice is accepted and helps. The noise is synthetic."""

import re
from dataclasses import replace

import numpy as np
import pytest
import yaml

from tests.measure.field import Field, mean_squares, measured
from tests.measure.test_stations import ALWAYS, FIXED, LATE, NETWORK, SENSOR, listed, made, mixed

STILL = replace(SENSOR, drop=0)
WEEKS = replace(STILL, days=70, windows=12)
WEEKENDS = np.arange(70) % 7 >= 5
CAUSAL = FIXED | {"causal": True}
_KEY = re.compile(r"(?:Set|set|Use|use|with|Raise) (\w+)(?::| to) (\[.*?\]|\{.*?\}|[\w%]+(?:\.\d+%?)?)")


def first_advice(doubt):
    """The first key that the text tells the reader to set."""
    key, value = _KEY.search(doubt["text"]).groups()
    return {key: yaml.safe_load(value)}


def with_horizontals(data, matrix):
    """From half-time on, E and N are mixed by ``matrix``. The pair of the two is left as it is."""
    data.values[1:, LATE] = np.tensordot(matrix, data.values[1:, LATE], 1)
    return data


def tremor():
    data = mixed(made(STILL), "S00", slice(16, 24), made(STILL, 1))
    data[:, 16:24] *= 4
    return data


def traffic():
    data = made(WEEKS, 100)
    data[:, WEEKENDS] = 0.8 * data[:, WEEKENDS] + 0.6 * made(WEEKS, 150)[:, WEEKENDS]
    return data


def of_field(field):
    return lambda: made(field), field


@pytest.mark.parametrize(
    ("data", "field", "keys", "cause"),
    [
        (*of_field(replace(SENSOR, tone=1)), {}, "tone"),
        (*of_field(replace(NETWORK, stations=2, clock=0.8)), {}, "clock"),
        (*of_field(replace(SENSOR, flip=True)), {}, "instrument"),
        (*of_field(replace(STILL, peak=0.4, period=40, kind="auto", steps="none")), {}, "spectrum"),
        (*of_field(replace(SENSOR, local=2.6)), {}, "noise"),
        (*of_field(replace(SENSOR, drop=0.035)), CAUSAL, "range"),
        (*of_field(replace(SENSOR, rename=True)), {"join": False}, "unlinked"),
        (tremor, STILL, {}, "sources"),
        (traffic, WEEKS, {}, "sources"),
        (
            lambda: mixed(made(NETWORK), "S01", ALWAYS, made(replace(NETWORK, drop=0))),
            NETWORK,
            {},
            "disagreement",
        ),
    ],
)
def test_the_first_advice_is_accepted_and_makes_the_error_smaller(data, field, keys, cause):
    correlations = data()
    before, causes = measured(correlations, **keys)
    assert causes == {cause}
    after, _ = measured(correlations, **keys | first_advice(listed(before, "doubts")[0]))
    if cause in ("range", "noise", "clock"):
        # Here the fault is that values are missing.
        assert (after["flag"] == 0).sum() > 1.5 * (before["flag"] == 0).sum()
        assert np.nanstd(after["dvv"] - field.truth) < 0.002
    else:
        assert mean_squares(after, field.truth)[0] < 0.7 * mean_squares(before, field.truth)[0]


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        ([[0, 1], [1, 0]], "are swapped from 2020-01-21"),
        ([[0.5, 0.866], [-0.866, 0.5]], r"turned by (5[5-9]|6[0-5])°"),
    ],
)
def test_mixed_horizontals_are_an_instrument(matrix, words):
    result, causes = measured(with_horizontals(made(SENSOR), matrix))
    (doubt,) = listed(result, "doubts")
    assert causes == {"instrument"} and re.search(f"XX.S00..BHE and XX.S00..BHN .*{words}", doubt["text"])


def test_a_coda_that_returns_is_the_sources_with_its_dates():
    result, causes = measured(mixed(made(STILL), "S00", slice(16, 24), made(STILL, 1)), **FIXED)
    assert causes == {"sources"} and "from 2020-01-17 to 2020-01-24" in listed(result, "doubts")[0]["text"]


def test_a_true_weekly_cycle_is_sound():
    class Weekly(Field):
        truth = 0.001 * WEEKENDS

    result, causes = measured(Weekly(**vars(replace(WEEKS, swing=0.001))).correlations(0))
    assert not causes and result["dvv"][WEEKENDS].mean() - result["dvv"][~WEEKENDS].mean() > 0.0008


def test_a_causal_measurement_is_advised_no_key_that_looks_ahead():
    data = made(replace(NETWORK, flip=True))
    result, causes = measured(data, **CAUSAL)
    assert causes == {"instrument"}
    assert not measured(data, **CAUSAL | first_advice(listed(result, "doubts")[0]))[1]


def test_a_new_coda_gets_no_wider_search():
    result, causes = measured(mixed(made(SENSOR), "S00", LATE, made(SENSOR, 1)))
    assert causes == {"range"} and "Raise max_change to" not in listed(result, "doubts")[0]["text"]


def test_the_search_is_not_widened_beyond_the_lags():
    result, _ = measured(made(replace(SENSOR, drop=0.035)), coda=[2, 15.6], **FIXED)
    assert "Raise max_change to 2.5%" in listed(result, "doubts")[0]["text"]


@pytest.mark.parametrize(("modes", "causes"), [((2.0,), set()), ((1.8, 2.6), {"disagreement"})])
def test_a_band_with_two_resonances_is_noticed(modes, causes):
    data = made(replace(STILL, kind="auto", components="Z"))
    lag = np.abs(data.lag.values)
    ringing = sum(np.cos(2 * np.pi * mode * lag) * np.exp(-lag / 12) / mode for mode in modes)
    data += 30 * float(data.std()) * ringing
    result, found_causes = measured(data, accept="tone")
    assert found_causes == causes and listed(result, "accepted")
