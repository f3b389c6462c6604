"""Parameters with one value for all stations, in synthetic networks."""

import numpy as np
import pytest

from codaflow.core.errors import InputError
from codaflow.models import fit
from codaflow.models.fitting import prepare
from codaflow.models.shared.network import fit_shared
from codaflow.models.stations.fitting import fit_station
from codaflow.models.stations.inputs import StationData
from codaflow.study.models import Model
from tests.benchmarks.shared_healing import DAYS, EVENT, SHARED, TAU_MAX, TERMS, network, prepared
from tests.models import truth

KEY, QUAKES = "damage.tau_max", {"quakes": [EVENT]}


def shared_by(series, settings=SHARED):
    return fit_shared(series, lambda name: prepared(series[name], settings))


def width(entry):
    return np.log(entry["high"] / entry["low"])


def alone(dvv):
    return fit(dvv, TERMS, events=QUAKES, search={"effort": 0.2}).parameters


def test_independent_stations_narrow_the_interval_but_copies_of_one_do_not():
    series, _ = network(0, 0, 0, 0.8, taus=[TAU_MAX] * 4)
    one = alone(series["S0"])[KEY]
    independent = shared_by(series)["parameters"][KEY]
    copies = shared_by(dict.fromkeys("ABCDEFGHI", series["S0"]))["parameters"][KEY]
    assert independent["low"] < TAU_MAX < independent["high"]
    assert width(independent) < 0.7 * width(one)
    assert copies["value"] == pytest.approx(one["value"], rel=0.005)
    assert width(copies) == pytest.approx(width(one), rel=0.25)


def test_a_station_keeps_its_own_drop_whose_interval_has_the_shared_uncertainty():
    series, drops = network(1, 4e-4, 0.9, 0.9, taus=[TAU_MAX] * 3)
    shared = shared_by(series)
    tau = shared["parameters"][KEY]
    exact = {**shared, "parameters": {KEY: {**tau, "low": tau["value"], "high": tau["value"]}}}
    loose = {**shared, "parameters": {KEY: {**tau, "low": 100, "high": 600}}}
    data, key = StationData(series["S1"], events=QUAKES), f"damage.drop.{EVENT}"
    usual, narrow, wide = (fit_station(data, SHARED, given) for given in (shared, exact, loose))
    assert usual.parameters[KEY] == tau
    assert usual.parameters[key]["low"] < drops["S1"] < usual.parameters[key]["high"]
    at_100_days = fit(series["S1"], TERMS | {"damage": TERMS["damage"] | {"tau_max": "100d"}}, events=QUAKES)
    assert (
        narrow.parameters[key]["high"] < at_100_days.parameters[key]["value"] < wide.parameters[key]["high"]
    )
    assert wide.dataset["margin.damage"].mean() > 1.5 * narrow.dataset["margin.damage"].mean()


def test_stations_that_heal_differently_get_a_warning():
    series, _ = network(2, 0, 0, 0.5, taus=[250, 250, 250, 40])
    (warning,) = shared_by(series)["warnings"]
    assert warning.startswith("The stations do not agree on damage.tau_max, least of all S3")


def test_a_bad_station_and_other_spans_and_steps_stop_nothing():
    series, _ = network(3, 0, 0, 0.5, taus=[TAU_MAX] * 4)
    series |= {"S0": series["S0"][:100], "S1": series["S1"][:700], "S2": series["S2"][200:].asfreq("1D")[::3]}
    shared = shared_by(series)
    assert list(shared["weights"]) == ["S1", "S2", "S3"]
    assert sum(shared["weights"].values()) == pytest.approx(1)
    assert shared["parameters"][KEY]["value"] == pytest.approx(TAU_MAX, rel=0.2)
    with pytest.raises(InputError, match=r"two stations or more, and 1 can be fitted. S0: .*no event"):
        shared_by({name: series[name] for name in ("S0", "S1")})


def test_two_shared_parameters_beside_one_of_each_station():
    rng = np.random.default_rng(4)
    rain, air = truth.monsoon(rng, DAYS), truth.weather(rng, DAYS)
    stored = truth.storage(rain, lambda level, _: 0.03 * level, per_day=2)
    healing = truth.healing(DAYS, "2016-06-01", 1 / 24, TAU_MAX)
    terms = {
        "water": {"type": "reservoir", "forcing": "rain"},
        "heat": {"type": "regressor", "forcing": "air", "lag": ["0d", "30d"]},
        "damage": TERMS["damage"],
    }
    settings = SHARED | {"terms": terms, "shared": ["water.decay", KEY]}

    def station(lag):
        dvv = -0.002 * lag * stored + 1e-4 * air.shift(lag) - 0.02 * healing + rng.normal(0, 2e-4, len(DAYS))
        return prepare(dvv[400:], {"rain": rain, "air": air}, {"quakes": ["2016-06-01"]}, {}, settings)

    found = fit_shared([5, 10, 20], station)["parameters"]
    assert found["water.decay"]["value"] == pytest.approx(0.03, rel=0.02)
    assert found[KEY]["value"] == pytest.approx(TAU_MAX, rel=0.1)
    assert all(
        entry["low"] < entry["value"] < entry["high"] and not entry["flags"] for entry in found.values()
    )


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({}, "needs 'each: station'"),
        ({"shared": "damage.taumax"}, "not searched for.*damage.tau_max"),
        ({"shared": "damage.tau_min"}, "not searched for. Give it a range"),
        ({"shared": "w.gate.half_time", "terms": {"w": truth.MONSOON_TERMS["water"]}}, "gate"),
    ],
)
def test_what_cannot_be_shared_is_refused(keys, text):
    with pytest.raises(InputError, match=text):
        Model.parse({"measurement": "m", **SHARED, **keys}).check(None)
