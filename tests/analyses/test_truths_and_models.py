"""What the analyses show of a synthetic study's truth, and those that read models and correlograms."""

import json

import numpy as np
import pytest
import xarray as xr

from codaflow.core.errors import InputError, SettingError
from codaflow.core.geometry import Position
from codaflow.core.pairs import Pair
from codaflow.core.times import day_number
from codaflow.results import store
from codaflow.results.correlogram import Correlogram, write_correlogram
from codaflow.study.synthetic import Synthetic
from codaflow.synthetic.known import KnownChange
from codaflow.synthetic.truth import write_truth
from tests.analyses.results import DAY, START

PAIRS = ["SY.A..BHZ-SY.B..BHZ", "SY.B..BHZ-SY.C..BHZ"]
PLACES = {"A": [0, 0], "B": [1000, 0], "C": [9000, 9000]}
AT_B = np.exp(-1)


@pytest.fixture
def truth(results):
    """A step of 1 % on day 20 that B feels in part and C not at all, measured with a 10-day stack."""
    footprint = {"centre": [0, 0], "radius": "1km"}
    drop = {"type": "step", "time": "2016-01-21", "size": "-1%", "footprint": footprint}
    outputs = {name: results.folder / name for name in ("truth", "weather", "earthquakes")}
    first = day_number("2016-01-01")
    write_truth(Synthetic.parse({"stations": PLACES, "dvv": {"drop": drop}}), first, first + 39, outputs)
    level = np.random.default_rng(0).normal(0, 1e-4, 40)
    members = {"pairs": dict.fromkeys(PAIRS, level), "stations": {f"SY.{code}": level for code in PLACES}}
    results.dvv("daily", level, places=list(PLACES.values()), **members)
    dvv = store.load(path := results.folder / "dvv/daily.nc").assign_attrs(smooth_seconds=864_000.0)
    dvv = dvv.assign(pair_coda_start=("pair", [2.0, 3.0]), pair_coda_end=("pair", [6.0, 7.0]))
    store.save(path, dvv, "daily", {"sides": "positive"})
    return outputs["truth"]


def test_the_truth_is_that_of_the_stations_and_the_moving_stack(results, truth):
    known = KnownChange(truth, results.folder / "dvv/daily.nc")
    ramp = -0.01 * np.clip((np.arange(40) + 5.5 - 20) / 10, 0, 1)
    np.testing.assert_allclose(known.dvv(PAIRS[0]), ramp * (1 + AT_B) / 2, atol=1e-12)
    np.testing.assert_allclose(known.dvv("SY.C"), ramp * AT_B / 2, atol=1e-12)
    np.testing.assert_allclose(known.dvv(), ramp * (1 + 2 * AT_B) / 4, atol=1e-12)


def test_regions_maps_and_panels_carry_the_truth(results, truth):
    shared = {"inputs": {"truth": truth}, "draw": True}
    early = {"measurement": "daily", "relative_to": {"start": "2016-01-01", "end": "2016-01-10"}}
    near = {"near": {"station": "SY.A", "radius": "2km"}}
    _, table = results.analyse("areas", type="regions", regions=near, **early, **shared)
    assert table["true_dvv"].values[[0, -1]] == pytest.approx([0, -0.01 * (1 + AT_B) / 2])
    _, table = results.analyse(type="map", dates="2016-02-05", min_pairs=1, **early, **shared)
    assert table["true_dvv"].values == pytest.approx([-0.01, -0.01 * AT_B, 0])
    found, _ = results.analyse(type="panel", series=[{"of": "areas/near", "invert": True}], **shared)
    assert found["panel_0_0_truth"].values[-1] == pytest.approx(0.01 * (1 + AT_B) / 2)


def test_coda_gives_the_mean_correlation_and_the_measured_window(results, truth):
    lag, path = np.linspace(-10, 10, 201), results.folder / "pair.nc"
    values = np.outer([1, 4], np.cos(3 * lag)).astype(np.float32)
    rows, count = np.array([0, 2]), np.array([2, 1])
    time, pair = START + DAY * np.arange(3), Pair.named(PAIRS[1])
    write_correlogram(path, Correlogram(pair, time, lag, rows, values, count, 86400.0, (1, 2), {}), {})
    settings = {"type": "coda", "measurement": "daily", "show": "SY.B-SY.C"}
    found, table = results.analyse(inputs={"correlograms": [path]}, draw=True, **settings)
    assert table["correlation"].values == pytest.approx(2 * np.cos(3 * table["lag"]), abs=1e-5)
    assert table["lag"][table["in_coda"] == 1].agg(["min", "max"]).tolist() == pytest.approx([3, 7])
    assert found["correlation_0"].notnull().all("lag_0").values.tolist() == [True, False, True]


def test_a_station_map_zooms_on_a_circle(results):
    positions = {"SY.A": Position(0, 0, False), "SY.B": Position(5000, 1000, False)}
    zoom = {"station": "SY.B", "radius": "2km"}
    found, _ = results.analyse(type="stations", zoom=zoom, inputs={"positions": positions}, draw=True)
    assert (found["zoom_x"].item(), found["zoom_y"].item(), found.zoom_radius) == (5000, 1000, 2000)


@pytest.fixture
def fitted(results):
    kernel = {"diffusivity": 3e5, "sensor_depth": 1100, "free_surface": False, "lapse_time": [4, 8]}
    terms = {"water": {"type": "reservoir", "forcing": "rain", "kernel": kernel}}
    results.dvv("a", np.zeros(3))
    results.dvv("b", np.zeros(3))
    results.study["models"] = {"fit": {"measurement": ["a", "b"], "terms": terms, "search": {"repeats": 4}}}
    entries = {"water.decay": 0.02, "water.rest_depth": 110, "water.kernel.diffusivity": 3e5}
    summary = {
        "measurements": ["a", "b"],
        "parameters": {
            key: {"value": value, "unit": "1", "low": 0.9 * value, "high": None}
            for key, value in entries.items()
        },
        "searches": {"parameters": {"water.decay": {}}},
    }
    variables = {
        "search.water.decay": ("search", [0.04, 0.02, 0.03, 0.01]),
        "search.misfit": ("search", [4.0, 1.0, 3.0, 2.0]),
        "water.head": ("time", [5.0, 15.0]),
    }
    model = xr.Dataset(variables, attrs={"summary": json.dumps(summary)})
    store.save(results.folder / "models/fit.nc", model, "fit", {"terms": terms})
    return results


def test_searches_keep_the_best_share(fitted):
    settings = {"type": "searches", "models": "fit", "parameters": "water.decay"}
    _, table = fitted.analyse(best="50%", draw=True, **settings)
    assert table["water.decay"].tolist() == [0.02, 0.01]
    with pytest.raises(InputError, match="does not fit"):
        fitted.analyse(**settings | {"parameters": "water.rest_depth"})
    del fitted.study["models"]["fit"]["search"]
    with pytest.raises(SettingError, match="searched once"):
        fitted.analyse(**settings)


def test_kernels_cross_where_the_closed_form_does(fitted):
    found, _ = fitted.analyse(type="kernels", models="fit", draw=True)
    assert found["kernel_0"].crossing_depth == pytest.approx(413.2, abs=0.1)
    assert found["kernel_0"].water_table == 100
