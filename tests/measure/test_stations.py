"""The checks that know no cause, and what a broken station does to the network. The noise is synthetic."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.measure.field import Field, mean_squares, measured

SENSOR = Field(days=40, windows=6, steps="smooth", drop=0.005)
NETWORK = replace(SENSOR, stations=4, components="Z", kind="cross_station")
NOISE = replace(NETWORK, local=100)
FIXED = {"reference": {"start": "2020-01-01", "end": "2020-01-12"}}
LATE, ALWAYS = slice(20, None), slice(None)


@cache
def _made(seed, **keys):
    return Field(**keys).correlations(seed)


def made(field, seed=0):
    return _made(seed, **vars(field)).copy()


def mixed(data, name, days, other, share=1.0):
    """On these days, the pairs with ``name`` hold this share of the ``other`` correlations' amplitude."""
    is_hit = np.array([name in pair for pair in data.pair.values])
    scaled = other.values[is_hit, days] * data.values.std() / other.values.std()
    data.values[is_hit, days] = np.sqrt(1 - share**2) * data.values[is_hit, days] + share * scaled
    return data


def listed(result, key):
    return json.loads(result.attrs[key])


def results_of_checks(result):
    return {check["name"]: check["result"] for check in listed(result, "checks")}


def test_the_checks_say_what_sound_rests_on():
    of_network, of_sensor = (results_of_checks(measured(made(field))[0]) for field in (NETWORK, SENSOR))
    assert "failed" not in {*of_network.values(), *of_sensor.values()}
    for name in ("clock", "network"):
        assert (of_network[name], of_sensor[name]) == ("passed", "not_possible")
    assert (of_network["pairs"], of_sensor["pairs"]) == ("not_possible", "passed")
    assert of_network["station"] == of_network["good_values"] == of_network["coda_in_band"] == "passed"


@pytest.mark.parametrize(
    ("other", "keys", "first_left_out"),
    [(NETWORK, {}, 0), (NOISE, {"method": "mwcs"}, 0), (NETWORK, FIXED, 20), (NOISE, FIXED, 20)],
)
def test_a_broken_station_is_named_and_left_out(other, keys, first_left_out):
    data = mixed(made(NETWORK), "S01", LATE, made(other, 1))
    result, causes = measured(data, **keys)
    (doubt,) = listed(result, "doubts")
    assert causes == {"station"} and "XX.S01 stops matching from 2020-01-21 to" in doubt["text"]
    assert results_of_checks(result)["station"] == "failed"
    assert [entry["station"] for entry in listed(result, "left_out")] == ["XX.S01"]
    without, _ = measured(data.sel(pair=["S01" not in pair for pair in data.pair.values]), **keys)
    np.testing.assert_allclose(result["dvv"][first_left_out:], without["dvv"][first_left_out:], atol=1e-6)
    assert (result["count"][:first_left_out] == 2 * without["count"][:first_left_out]).all()


def test_a_broken_station_changes_no_earlier_value_of_a_causal_measurement():
    data = mixed(made(NETWORK), "S01", LATE, made(NOISE, 1))
    whole, causes = measured(data, causal=True, **FIXED)
    assert causes == {"station"}
    for days in (21, 22, 23, 30):
        earlier, _ = measured(data[:, :days], causal=True, **FIXED)
        np.testing.assert_allclose(earlier["dvv"], whole["dvv"][:days], atol=1e-6)


def test_a_station_that_breaks_in_a_later_part_is_left_out_there():
    field = replace(NETWORK, stations=3, days=136, windows=3, local=0.2)
    data = mixed(made(field), "S02", slice(110, None), made(field, 1)[:, ::-1])
    result, causes = measured(data, **FIXED)
    assert "station" in causes and list(result["count"].values[[109, 110, 135]]) == [3, 1, 1]


def test_two_stations_that_break_at_once_are_both_named():
    data = mixed(mixed(made(NETWORK), "S01", LATE, made(NETWORK, 1)), "S02", LATE, made(NETWORK, 1))
    result, causes = measured(data)
    assert causes == {"station"}
    assert [doubt["text"].split()[0] for doubt in listed(result, "doubts")] == ["XX.S01", "XX.S02"]


def test_a_broken_channel_is_named_and_its_advice_cures():
    data = mixed(made(SENSOR), "BHE", LATE, made(SENSOR, 1))
    result, causes = measured(data)
    (doubt,) = listed(result, "doubts")
    assert causes == {"station"} and "select: [XX.S00..BHN, XX.S00..BHZ]" in doubt["text"]
    cured, causes = measured(data, select=["XX.S00..BHN", "XX.S00..BHZ"])
    assert not causes and mean_squares(cured, SENSOR.truth)[0] < mean_squares(result, SENSOR.truth)[0] / 2


@pytest.mark.parametrize(
    ("field", "name", "drop", "words"),
    [
        (NETWORK, "S01", -0.005, "XX.S01 moves against"),
        (NETWORK, "S01", 0, "XX.S01 does not follow"),
        (SENSOR, "BHE", 0, "XX.S00..BHE contradicts"),
    ],
)
def test_a_part_that_moves_otherwise_is_named(field, name, drop, words):
    result, causes = measured(mixed(made(field), name, ALWAYS, made(replace(field, drop=drop))))
    assert causes == {"disagreement"} and words in listed(result, "doubts")[0]["text"]


@pytest.mark.parametrize(
    "data",
    [
        lambda: mixed(made(NETWORK), "S01", LATE, made(NOISE, 1), 0.85),
        lambda: mixed(made(replace(NETWORK, drop=0)), "S01", ALWAYS, made(NETWORK)),
        lambda: mixed(made(NETWORK), "S01", LATE, made(NETWORK, 1), 0.6),
    ],
    ids=["a noisier station", "a local drop", "a local loss of coherence"],
)
def test_what_is_no_fault(data):
    result, causes = measured(data())
    assert not causes and not listed(result, "left_out")


@pytest.mark.parametrize("keys", [{}, FIXED, {"method": "mwcs"}])
def test_records_that_are_delivered_twice_are_named(keys):
    data = made(SENSOR)
    data.values[:, 28:34] = data.values[:, 14:20]
    result, causes = measured(data, **keys)
    assert causes == {"station"} and results_of_checks(result)["repeats"] == "failed"
    assert "6 stacks of XX.S00, from 2020-01-29 to 2020-02-03" in listed(result, "doubts")[0]["text"]


def test_few_good_values_are_doubted():
    data = made(SENSOR)
    least = float(measured(data)[0]["coherence"].quantile(0.9))
    result, causes = measured(data, min_coherence=least)
    assert causes == {"noise"} and results_of_checks(result)["good_values"] == "failed"
    assert "Only 4 of 40 values" in listed(result, "doubts")[0]["text"]


def test_a_band_without_waves_is_doubted():
    data = made(SENSOR)
    result, _ = measured(data.assign_coords(lag=data.lag * 40).assign_attrs(band=(0.02, 0.1)), coda=[5, 40])
    assert results_of_checks(result)["coda_in_band"] == "failed"
