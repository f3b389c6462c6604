"""The public functions, on the synthetic results of a release."""

import json

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr
import yaml

from codaflow.correlate import correlate
from codaflow.errors import InputError
from codaflow.measure import measure
from codaflow.models import Fit, compare, fit
from tests.promises.compare import difference
from tests.promises.contents import contents
from tests.promises.released import RELEASES, unpack
from tests.promises.released_dvv import assert_same_dvv


@pytest.fixture(scope="module", params=RELEASES)
def results(request, tmp_path_factory):
    return unpack(request.param, "tables", tmp_path_factory.mktemp("tables")) / "results/tables"


def opened(results, model):
    return Fit(xr.load_dataset(results / f"models/{model}.nc"))


@pytest.mark.parametrize(("model", "term"), [("wet", "water"), ("shaken", "damage")])
def test_a_released_model_opens_whole(results, model, term):
    result, table = opened(results, model), pd.read_csv(results / f"models/{model}.csv")
    summary = json.loads((results / f"models/{model}.json").read_text())
    assert summary.items() <= result.summary.items()
    assert (result.parameters, result.statistics) == (summary["parameters"], summary["statistics"])
    assert list(result.table())[: table.shape[1]] == list(table)
    np.testing.assert_allclose(result.table()[table.columns[1:]], table.iloc[:, 1:], rtol=0, atol=1e-8)
    np.testing.assert_allclose(result.without(term), table["observed"] - table[term], rtol=0, atol=1e-8)
    assert f"{term}." in str(result)
    with pytest.raises(InputError) as refusal:
        result.without("absent")
    assert isinstance(refusal.value, ValueError)


def test_released_models_can_be_compared(results):
    released = json.loads((results / "comparisons/causes.json").read_text())
    today = compare({model: opened(results, model) for model in ("wet", "shaken")})
    assert set(released) <= set(today)
    assert today["preferred"] == released["preferred"]


def test_released_dvv_and_series_can_be_fitted_again(results):
    kernel = {"diffusivity": 300_000, "sensor_depth": 1100, "lapse_time": "8s"}
    today = fit(
        xr.load_dataset(results / "dvv/published.nc"),
        {"water": {"type": "reservoir", "forcing": "rain", "rest_depth": 500, "kernel": kernel}},
        series={"rain": xr.load_dataset(results / "series/rain.nc")["value"]},
    )
    released = opened(results, "wet").parameters["water.decay"]["value"]
    assert today.parameters["water.decay"]["value"] == pytest.approx(released, rel=0.01)


@pytest.mark.filterwarnings("ignore::UserWarning")  # the verdict's doubts about six short days
@pytest.mark.parametrize("release", RELEASES)
def test_a_stream_gives_the_released_correlations_and_dvv(release, tmp_path):
    study = yaml.safe_load((unpack(release, "network", tmp_path) / "network.yaml").read_text())
    results, pair = tmp_path / "results/network", "SY.A..MHZ-SY.B..MHZ"
    stream = obspy.read(str(tmp_path / "archive/*/*/*/*Z.D/*"))
    settings = study["measurements"]["stretched"]

    correlations = correlate(
        stream, inventory=str(tmp_path / "stations.xml"), **study["correlations"][settings.pop("correlation")]
    )
    measured = measure(correlations, **settings)

    released = contents(results / f"correlograms/between/{pair}.nc")
    assert correlations.dims == ("pair", "time", "lag")
    assert difference(released["correlation"], correlations.sel(pair=pair).values, 1e-4) is None
    today = {name: variable.values for name, variable in measured.variables.items()}
    assert_same_dvv(release, "network/dvv/stretched.nc", contents(results / "dvv/stretched.nc"), today)
