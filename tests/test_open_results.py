"""``open_results``, on small synthetic studies."""

import doctest
import json
import shutil
import subprocess
import sys
from contextlib import chdir

import numpy as np
import pytest
import xarray as xr

from codaflow import open_results
from codaflow.errors import InputError
from codaflow.measure import measure
from tests.direct import generate
from tests.promises.released import RELEASES, unpack
from tests.promises.released_dvv import assert_same_dvv
from tests.support import ENVIRONMENT, codaflow, run_study

RECIPE = {"pairs": "cross_station", "components": "ZZ", "sampling_rate": 4, "band": [0.5, 1.5]}
RECIPE |= {"window": "4min", "max_lag": "20s"}
SYNTHETIC = {
    "stations": {"A": [0, 0], "B": [900, 500], "C": [-400, 800], "D": [300, -700]},
    "sampling_rate": 4,
    "record": "8min",
    "medium": {"sources": 1, "decay": "15s"},
    "local_noise": 0.1,
    "dvv": {"wave": {"type": "sine", "swing": "1%", "period": "6d"}},
}


@pytest.fixture(scope="module")
def edited(tmp_path_factory):
    """A lean study that lost a station and some days after its first run, and was then moved."""
    folder = tmp_path_factory.mktemp("edited")
    made = generate(folder, {"start": "2020-01-01", "end": "2020-01-10", "synthetic": SYNTHETIC})
    waveforms = {"archive": str(made / "sds"), "inventory": str(made / "stations.xml")}
    study = {
        "name": "small",
        "days_per_job": 4,
        "waveforms": waveforms,
        "correlations": {"noise": RECIPE},
        "measurements": {"daily": {"correlation": "noise", "coda": ["2s", "12s"], "coda_velocity": 2000}},
    }
    stale = ["results/small/quality.nc", "results/small/correlograms/noise/SY.A..MHZ-SY.D..MHZ.nc"]
    run_study(folder, study, *stale, "--cores", 1)
    study |= {"lean": True, "end": "2020-01-06", "waveforms": waveforms | {"exclude": "SY.D"}}
    run_study(folder, study, "results/small/quality.nc", "results/small/dvv/daily.nc", "--cores", 1)
    moved = tmp_path_factory.mktemp("moved")
    shutil.copytree(folder / "results/small", moved / "results/small", copy_function=shutil.copy)
    shutil.rmtree(folder)
    assert (moved / "results/small/correlations/noise/network/2020-01-07.nc").exists()
    return moved / "results/small"


@pytest.fixture
def copy(edited, tmp_path):
    return shutil.copytree(edited, tmp_path / "a {copy} [1]")


def assert_gives_the_workflows_dvv(results, measurement, tolerance=1e-9, keys=("dvv_error", "flag")):
    stored = results.dvv(measurement)
    settings = json.loads(stored.attrs["settings"])
    again = measure(results.correlations(settings.pop("correlation")), **settings)
    assert np.isfinite(stored["dvv"]).sum() > 3
    for key in ("dvv", "pair_dvv", "station_dvv", "count", *keys):
        xr.testing.assert_allclose(again[key], stored[key], rtol=0, atol=tolerance)


def assert_gives_the_released_dvv(release, study, results, measurement):
    """As far as it has not been corrected since."""
    stored = results.dvv(measurement)
    settings = json.loads(stored.attrs["settings"])
    again = measure(results.correlations(settings.pop("correlation")), **settings)
    arrays = [{name: each[name].values for name in each.variables} for each in (stored, again)]
    assert_same_dvv(release, f"{study}/dvv/{measurement}.nc", *arrays)


@pytest.mark.parametrize("is_listed", [True, False])
def test_only_the_pairs_and_days_of_the_last_run_are_read(copy, is_listed):
    if not is_listed:
        shutil.rmtree(copy / "index")
    results = open_results(copy)
    correlations = results.correlations("noise")
    assert correlations.sizes == {"pair": 3, "time": 6, "lag": 161}
    assert (correlations["count"] == 2).all()
    distance = correlations["distance"].sel(pair="SY.A..MHZ-SY.B..MHZ")
    assert distance == pytest.approx(np.hypot(900, 500), abs=0.5)
    assert_gives_the_workflows_dvv(results, "daily")


def test_the_example_in_the_docstring(edited):
    [example] = doctest.DocTestFinder().find(open_results, globs={})
    with chdir(edited.parents[1]):
        failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


def test_an_unknown_name_or_folder_is_answered_with_those_that_exist(edited):
    results = open_results(edited)
    assert "correlations: noise\n  measurements: daily\n  models: none" in repr(results)
    for call, message in [
        (lambda: results.correlations("hf"), "no correlation 'hf'. Its correlations: noise"),
        (lambda: results.dvv("noise"), "no measurement 'noise'. Its measurements: daily"),
        (lambda: results.fit("rain"), "no model 'rain'. Its models: none"),
        (lambda: open_results(edited.parent), "holds no correlations.*results/small"),
        (lambda: open_results(edited.parent / "smal"), "is not a folder.*results/small"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_files_that_are_missing_or_out_of_date_are_refused(copy):
    listed = copy / "index/correlations.json"
    listed.write_text(listed.read_text().replace('"ZZ"', '"NN"'))
    with pytest.raises(InputError, match="made with other settings"):
        open_results(copy).correlations("noise")
    (copy / "correlations/noise/network/2020-01-03.nc").unlink()
    with pytest.raises(InputError, match=r"1 of the correlation's 2 files are missing.*2020-01-03\.nc"):
        open_results(copy).correlations("noise")
    listed.unlink()
    with pytest.raises(InputError, match="some of its days are missing"):
        open_results(copy).correlations("noise")


def test_without_the_list_days_in_two_files_are_refused(copy):
    shutil.rmtree(copy / "index")
    days = copy / "correlations/noise/network"
    shutil.copy(days / "2020-01-03.nc", days / "2020-01-01.nc")
    with pytest.raises(InputError, match="more than one file"):
        open_results(copy).correlations("noise")


@pytest.mark.parametrize("release", RELEASES)
def test_a_released_network_is_reopened_also_without_its_day_files(release, tmp_path):
    """Errors and flags may be corrected in later releases, so they are not compared."""
    folder = unpack(release, "network", tmp_path) / "results/network"
    results = open_results(folder)
    for measurement in ("stretched", "single"):
        assert_gives_the_released_dvv(release, "network", results, measurement)
    from_days = {name: results.correlations(name) for name in ("between", "within", "turned")}
    shutil.rmtree(folder / "correlations")
    for name, correlations in from_days.items():
        xr.testing.assert_equal(results.correlations(name), correlations)


@pytest.mark.parametrize("release", RELEASES)
def test_a_released_import_and_model_are_reopened(release, tmp_path):
    folder = unpack(release, "tables", tmp_path) / "results/tables"
    results = open_results(folder)
    assert_gives_the_released_dvv(release, "tables", results, "imported")
    assert results.fit("wet").parameters == json.loads((folder / "models/wet.json").read_text())["parameters"]


@pytest.mark.parametrize(("study", "name"), [("network", "within"), ("tables", "elsewhere")])
def test_a_run_lists_the_files_of_a_release_as_they_are(study, name, tmp_path):
    folder = unpack(RELEASES[0], study, tmp_path) / "results" / study
    unlisted = open_results(folder).correlations(name)
    first, *_ = sorted(folder.glob(f"correlograms/{name}/*.nc"))
    codaflow(tmp_path, "run", f"{study}.yaml", first.relative_to(tmp_path), "--cores", 1)
    shutil.copy(first, first.with_name("XX.OLD..MHZ-XX.OLD..MHZ.nc"))
    assert (folder / "index/correlations.json").exists()
    xr.testing.assert_equal(open_results(folder).correlations(name), unlisted)


def test_concatenated_correlograms_are_refused(tmp_path):
    folder = unpack(RELEASES[0], "network", tmp_path) / "results/network/correlograms/within"
    files = [xr.load_dataset(file) for file in sorted(folder.glob("*.nc"))]
    for parts in (files, [file["correlation"] for file in files]):
        with pytest.raises(InputError, match=r"lost the names of their pairs.*open_results"):
            measure(xr.concat(parts, "pair"), coda=["2s", "18s"])


def test_importing_the_package_loads_no_library():
    code = "import sys, codaflow; assert not {'numpy', 'xarray', 'pydantic'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], env=ENVIRONMENT, check=True)
