"""Whole studies with ``each: station``, as a user runs them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

from codaflow import open_results
from codaflow.study.load import load_study
from tests.io.download.table_server import TableServer
from tests.networks.synthetic import write_network
from tests.support import ROOT, codaflow, run_study

pytestmark = pytest.mark.slow

STUDY = yaml.safe_load((ROOT / "tests" / "papers" / "network.yaml").read_text("utf-8"))


def alone(station):
    """The study's entries for one station, written out as without ``each``."""
    text = json.dumps(STUDY, default=str).replace("{station}", station).replace('"each": "station", ', "")
    study = json.loads(text)
    del study["models"]["alike"]
    return study | {"name": "alone", "comparisons": {}}


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """Four stations. One has a bad table, and one too few values for a fit."""
    folder = tmp_path_factory.mktemp("network")
    decays = write_network(folder, 4, 900)
    (folder / "data" / "XX_S001.csv").write_text("nothing to see\n")
    short = folder / "data" / "XX_S002.csv"
    short.write_text("".join(short.read_text().splitlines(keepends=True)[:5]))
    printed = run_study(folder, STUDY, "--cores", 1)
    return folder, folder / "results" / "study", printed, decays


def test_failures_are_reported_and_stop_no_other_station(network):
    _, results, printed, decays = network
    table = pd.read_csv(results / "models/stations/weather.csv", index_col="station")
    assert "no rows of data" in table.loc["S001", "flags"]
    assert "too few" in table.loc["S002", "flags"]
    for station in ("S000", "S003"):
        assert table.loc[station, "water.decay"] == pytest.approx(decays[station], rel=0.2)
    for text in (printed, (results / "report.html").read_text("utf-8")):
        assert "2 of 4 stations have no result" in text
    compared = pd.read_csv(results / "comparisons/stations/which.csv")
    assert compared["preferred"].fillna("").tolist() == ["weather", "", "", "weather"]


def test_a_station_gets_the_values_of_its_own_single_fit(network):
    folder, results, _, _ = network
    (folder / "alone.yaml").write_text(yaml.safe_dump(alone("S003"), sort_keys=False))
    codaflow(folder, "run", "alone.yaml", "results/alone/models/weather.nc", "--cores", 1)
    single = xr.load_dataset(folder / "results/alone/models/weather.nc")
    summary = json.loads(single.attrs["summary"])
    row = pd.read_csv(results / "models/stations/weather.csv", index_col="station").loc["S003"]
    for key, entry in summary["parameters"].items():
        ours = [row[key], row[f"{key}.low"], row[f"{key}.high"]]
        assert ours == pytest.approx([entry["value"], entry["low"], entry["high"]], rel=1e-9, abs=0)
    gathered = xr.load_dataset(results / "models/stations/weather.nc").sel(station="S003")
    np.testing.assert_array_equal(gathered["fitted"], single["fitted"])
    assert open_results(results).fit("weather", "S003").parameters == summary["parameters"]
    assert gathered["share.water"] + gathered["share.heat"] == pytest.approx(summary["statistics"]["r2"])


def test_a_shared_parameter_has_one_value_at_the_stations_that_can_be_fitted(network):
    _, results, printed, _ = network
    table = pd.read_csv(results / "models/stations/alike.csv", index_col="station").dropna(subset="r2")
    assert list(table.index) == ["S000", "S003"]
    (memory,) = table["heat.memory"].unique()
    assert memory == pytest.approx(20, rel=0.2)
    assert table["water.decay"].nunique() == 2
    assert f"the stations share heat.memory = {memory:.4g} d" in printed


def test_a_stations_figure_is_made_only_on_request(network):
    folder, results, _, _ = network
    figure = results / "figures/models/weather/S000/fit.png"
    assert not figure.exists()
    assert "1 job(s) to run" in codaflow(folder, "run", "study.yaml", figure.relative_to(folder))
    assert figure.exists()
    failed = "results/study/figures/models/weather/S002/fit.png"
    assert "too few" in codaflow(folder, "run", "study.yaml", failed, succeeds=False)


def test_a_bundle_has_every_stations_table_and_their_coordinates(network, tmp_path):
    codaflow(network[0], "bundle", "study.yaml", "--output", tmp_path / "all.zip")
    shutil.unpack_archive(tmp_path / "all.zip", tmp_path)
    study = load_study(tmp_path / "study.yaml")
    assert len(study.measurements["published"].files()) == 4
    assert Path(study.waveforms.inventory[0]).is_relative_to(tmp_path)


def test_a_removed_file_of_a_station_is_made_again(network):
    folder, results, _, _ = network
    (results / "models/stations/dry/S000.nc").unlink()
    codaflow(folder, "run", "study.yaml", "results/study/models/stations/dry.csv", "--cores", 1)
    assert (results / "models/stations/dry/S000.nc").exists()


def test_each_station_is_watched_and_none_drops_out_unnoticed(tmp_path):
    write_network(tmp_path, 3, 500)
    dropped = tmp_path / "data" / "XX_S001.csv"
    table = pd.read_csv(dropped)
    table.loc[495:, "dvv"] -= 2
    table.to_csv(dropped, index=False)
    watch = {"measurement": "published", "each": "station", "start": "2013-05-05"}
    study = {"end": "2013-05-14", "measurements": STUDY["measurements"], "monitors": {"watch": watch}}
    target = "results/study/monitors/stations/watch.csv"

    def states():
        run_study(tmp_path, study, target, "--cores", 1)
        return pd.read_csv(tmp_path / target)["state"].tolist()

    assert states() == ["ok", "alarm", "ok"]
    assert "alarm at 1 (S001)" in codaflow(tmp_path, "status", succeeds=False)
    dropped.write_text("broken\n")
    (tmp_path / "data" / "XX_S002.csv").unlink()
    assert states() == ["ok", "alarm", "late"]


WAVEFORMS = """
start: 2020-01-01
end: 2020-02-09
days_per_job: 366
synthetic:
  stations: {A: [0, 0], B: [170, 60], C: [-90, 230]}
  components: Z
  sampling_rate: 20
  record: 20min
  dvv: {wave: {type: sine, swing: 0.6%, period: 10d}}
correlations:
  noise: {pairs: cross_station, sampling_rate: 20, band: [3, 7], window: 5min, max_lag: 9s}
measurements:
  daily: {correlation: noise, coda: [1s, 8s], reference: {start: 2020-01-01, end: 2020-01-30}}
models:
  cycle:
    measurement: daily
    each: station
    fit: {end: 2020-01-30}
    terms: {wave: {type: seasonal, period: 10d}}
monitors:
  watch: {measurement: daily, each: station, model: cycle, start: 2020-01-31}
"""


def test_each_station_of_a_measurement_from_waveforms(tmp_path):
    targets = ("monitors/stations/watch.csv", "figures/models/cycle/map.png")
    run_study(tmp_path, WAVEFORMS, *(f"results/study/{target}" for target in targets), "--cores", 1)
    results = tmp_path / "results" / "study"
    measured = xr.load_dataset(results / "dvv/daily.nc")
    fits = xr.load_dataset(results / "models/stations/cycle.nc")
    np.testing.assert_array_equal(fits["observed"], measured["station_dvv"])
    np.testing.assert_allclose(fits["wave.amplitude.value"], 0.003, rtol=0.15)
    watched = pd.read_csv(results / targets[0])
    assert watched["station"].tolist() == measured["station"].values.tolist()
    assert watched["last"].str.startswith("2020-02-09").all()


def test_each_station_takes_its_tables_and_its_weather_by_address(tmp_path):
    decays = write_network(tmp_path, 2, 900)
    tables = {
        station: pd.read_csv(tmp_path / f"data/XX_{station}.csv", index_col="date") for station in decays
    }
    latitudes = pd.read_csv(tmp_path / "stations.csv", index_col="station")["latitude"]

    def air(quantity, latitude, time):
        table = tables[(latitudes - latitude).abs().idxmin()]
        return table["air"].get(f"{time:%Y-%m-%d}", table["air"].iloc[time.timetuple().tm_yday])

    with TableServer() as server:
        server.weather = air
        server.files = {f"/{file.name}": file.read_bytes() for file in (tmp_path / "data").iterdir()}
        shutil.rmtree(tmp_path / "data")
        table = {"url": server.url + "/XX_{station}.csv"}
        terms = {
            "water": {"type": "reservoir", "forcing": "rain"},
            "heat": {"type": "thermal", "forcing": "air"},
        }
        study = {
            "start": "2012-01-01",
            "end": "2014-06-18",
            "waveforms": {"inventory": "stations.csv"},
            "measurements": {"published": {**table, "column": "dvv", "unit": "percent"}},
            "series": {
                "rain": {**table, "column": "rain", "unit": "mm"},
                "air": {"weather": server.url + "/v1/archive", "variable": "temperature", "at": "stations"},
            },
            "models": {"weather": {"measurement": "published", "each": "station", "terms": terms}},
        }
        target = "results/study/models/stations/weather.csv"
        run_study(tmp_path, study, target, "--cores", 1)
    fitted = pd.read_csv(tmp_path / target, index_col="station")
    assert fitted["water.decay"].to_dict() == pytest.approx(decays, rel=0.2)
    assert fitted["r2"].min() > 0.9
    assert "Nothing to be done" in run_study(tmp_path, study, target, "--cores", 1)
