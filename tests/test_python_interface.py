"""``correlate`` and ``measure``, as a notebook uses them."""

import doctest
import sys
from types import ModuleType
from typing import Literal

import numpy as np
import obspy
import pytest
import xarray as xr
from pymseed import MS3Record, sourceid2nslc

from codaflow.correlate import correlate
from codaflow.errors import InputError
from codaflow.measure import measure
from codaflow.measure.combining.measured_pairs import Combined
from codaflow.measure.pair.coda_pair import PairResult
from codaflow.measure.series import Estimates
from codaflow.study.measurements import METHODS, CodaMeasurement
from tests.direct import generate
from tests.measure.doublets import correlogram, wave
from tests.support import codaflow, real_data, run_study

PAIR_BY_PAIR = [name for name in METHODS if name != "likelihood"]  # which needs all pairs of its channels
RECIPE = {
    "sampling_rate": 25,
    "band": [1, 4],
    "window": "5min",
    "max_lag": "15s",
    "steps": ["whiten", "onebit"],
}
CODES = ("network", "station", "location", "channel")
CODA = {"coda": ["2s", "10s"], "max_change": "3%"}


@pytest.mark.parametrize("function", [correlate, measure])
def test_the_example_in_the_docstring(function):
    outcome = doctest.testmod(sys.modules[function.__module__])
    assert outcome.attempted and not outcome.failed


def assert_like_the_workflow(folder, waveforms, stream, inventory, recipe, measurements):
    study = {
        "days_per_job": 30,
        "waveforms": waveforms,
        "correlations": {"c": recipe},
        "measurements": {name: {"correlation": "c", **keys} for name, keys in measurements.items()},
    }
    run_study(folder, study, *(f"results/study/dvv/{name}.nc" for name in measurements))
    untouched = stream.copy()
    correlations = correlate(stream, inventory=inventory, **recipe)
    assert correlations.dims == ("pair", "time", "lag") and stream.traces == untouched.traces
    for name, keys in measurements.items():
        found, stored = (
            measure(correlations, **keys),
            xr.load_dataset(folder / f"results/study/dvv/{name}.nc"),
        )
        assert set(found.variables) == set(stored.variables) and np.isfinite(stored["dvv"]).sum() > 3
        for key in ("dvv", "dvv_error", "pair_dvv", "station_dvv", "count", "pair_distance"):
            xr.testing.assert_allclose(found[key], stored[key], rtol=0, atol=1e-6)
    return correlations


def test_a_stream_gives_the_workflows_numbers(tmp_path):
    synthetic = {
        "record": "10min",
        "stations": {"A": [0, 0], "B": [600, 200]},
        "dvv": {"wave": {"type": "sine", "swing": "1%", "period": "6d"}},
        "outages": [{"start": "2020-01-03", "end": "2020-01-03", "stations": ["B"]}],
    }
    made = generate(tmp_path, {"start": "2020-01-01", "end": "2020-01-06", "synthetic": synthetic})
    stream = obspy.Stream([obspy.read(file)[0] for file in sorted((made / "sds").rglob("SY.*"))])
    waveforms = {"archive": str(made / "sds"), "inventory": str(made / "stations.xml")}
    recipe = RECIPE | {"pairs": ["cross_component", "cross_station"], "rotate": "ZRT"}
    measurements = {
        "all": CODA | {"smooth": "2d", "reference": {"window": "3d"}},
        "some": CODA | {"method": "mwcs", "components": ["RR", "ZZ"], "coda_velocity": 1000},
    }
    inventory = obspy.read_inventory(made / "stations.xml")
    whole = assert_like_the_workflow(tmp_path, waveforms, stream, inventory, recipe, measurements)
    # Merged, the gaps are masked samples.
    merged = stream.slice(None, obspy.UTCDateTime("2020-01-02T12")).merge()
    xr.testing.assert_allclose(correlate(merged, inventory=made / "stations.xml", **recipe), whole[:, :2])
    pair = "SY.A..BHZ-SY.B..BHZ"
    codaflow(tmp_path, "run", "study.yaml", f"results/study/correlograms/c/{pair}.nc")
    stored = xr.load_dataset(tmp_path / f"results/study/correlograms/c/{pair}.nc")
    xr.testing.assert_allclose(measure(stored, **CODA)["dvv"], measure(whole.sel(pair=pair), **CODA)["dvv"])


def test_gofar_gives_the_workflows_numbers(tmp_path):
    folder = real_data("gofar")
    recipe = {"pairs": "cross_station", "sampling_rate": 10, "band": [0.5, 2], "max_lag": "30s"}
    recipe |= {"steps": ["whiten", "onebit"]}
    measurements = {name: {"coda": ["6s", "16s"], "method": name} for name in PAIR_BY_PAIR}
    # The records' stamps follow a drifting clock. obspy.read would keep only each file's first stamp.
    stream = obspy.Stream()
    for file in sorted(folder.iterdir()):
        for record in MS3Record.from_file(file, unpack_data=True):
            header = dict(zip(CODES, sourceid2nslc(record.sourceid), strict=True))
            header |= {"starttime": obspy.UTCDateTime(ns=record.starttime), "sampling_rate": record.samprate}
            stream.append(obspy.Trace(record.np_datasamples.copy(), header))
    assert_like_the_workflow(tmp_path, {"archive": str(folder)}, stream, None, recipe, measurements)


def bare(days=30):
    data = correlogram(wave(days), noise=0.02)
    return xr.DataArray(data.values, {"time": data.time, "lag": data.lag})


@pytest.mark.parametrize(
    "change",
    [
        lambda array: array,
        lambda array: array.T * 1e-25,
        lambda array: array.isel(time=[*range(29, 12, -1), *range(9)]),
        lambda array: array.where(array.time.dt.day != 7),
        lambda array: array.expand_dims(pair=["one", "another"]),
        lambda array: array.assign_coords(lag=(1e6 * array.lag.values).round().astype("timedelta64[us]")),
        lambda array: array.assign_coords(lag=array.lag.astype("f4")),
    ],
)
@pytest.mark.parametrize("method", PAIR_BY_PAIR)
def test_any_array_with_time_and_lag_is_measured(change, method):
    array = change(bare())
    result = measure(array, **CODA, method=method)
    assert np.isfinite(result["dvv"]).sum() == array.notnull().any(set(array.dims) - {"time"}).sum()
    assert result.sizes["time"] == 30 and np.nanstd(result["dvv"] - wave(30)) < 5e-5
    assert result.attrs["band"] == pytest.approx([2, 4], abs=0.15)


def test_one_side_alone_is_measured_when_it_is_named():
    half = bare().sel(lag=slice(0, None))
    assert np.std(measure(half, **CODA, sides="positive")["dvv"] - wave(30)) < 1e-4
    with pytest.raises(InputError, match="sides: the lags run from 0 to 16 s"):
        measure(half, **CODA)


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (lambda array: array.values, {}, "not ndarray"),
        (lambda array: array.rename(lag="tau"), {}, "not the dimensions time, tau"),
        (lambda array: array.assign_coords(time=np.arange(30)), {}, "dates for time"),
        (lambda array: array.isel(time=[0, 1, 1]), {}, "times repeat"),
        (lambda array: array.drop_isel(lag=5), {}, "not evenly spaced"),
        (lambda array: array * np.nan, {}, "only zeros or NaN"),
        (lambda array: array, {"coda": [2, 30]}, "coda: it ends at 30 s"),
        (lambda array: array, {"max_chnage": 0.1}, "Did you mean 'max_change'"),
        (lambda array: array, {"method": "mcws"}, "method: 'mcws' is unknown"),
        (lambda array: array, {"pairs": "auto"}, "No pair is left"),
    ],
)
def test_measure_names_what_is_wrong(change, keys, message):
    with pytest.raises(InputError, match=message):
        measure(change(bare()), **CODA | keys)


def test_pairs_without_the_names_of_channels_get_a_warning():
    with pytest.warns(UserWarning, match="pairs 0, 1 counts as a station of its own"):
        result = measure(xr.concat([bare(), bare()], "pair"), **CODA)
    assert result.sizes["station"] == 2


def noise(*channels, seconds=600):
    draw, header = np.random.default_rng(0), {"station": "A", "sampling_rate": 25}
    return obspy.Stream(
        [obspy.Trace(draw.normal(size=25 * seconds), header | {"channel": c}) for c in channels]
    )


@pytest.mark.parametrize(
    ("stream", "keys", "message"),
    [
        (np.zeros(9), {}, "takes an ObsPy Stream"),
        (noise(), {}, "holds no seismometer"),
        (noise("BHZ"), {}, "form no cross_component pair"),
        (noise("BHZ", "BHN", seconds=60), {}, "No window is usable.*2 gaps"),
        (noise("BHZ", "BHN"), {"band": [1, 13], "sampling_rate": 50}, "Nyquist frequency of the data"),
        (noise("BHZ", "BHN"), {"remove_response": True}, "has no response"),
        (noise("BHZ", "BHN"), {"inventory": "absent.xml"}, "absent.xml does not exist"),
    ],
)
def test_correlate_names_what_is_wrong(stream, keys, message):
    with pytest.raises(InputError, match=message):
        correlate(stream, pairs="cross_component", **RECIPE | keys)


def test_a_channel_that_is_left_out_gets_a_warning():
    with pytest.warns(UserWarning, match="BDH is left out: not a seismometer"):
        found = correlate(noise("BHZ", "BHN", "BDH"), pairs="cross_component", **RECIPE)
    assert found.sizes["pair"] == 1


def test_a_new_method_is_a_module_its_settings_and_a_line_of_the_table(monkeypatch):
    class Slope(CodaMeasurement):
        folder = "slope"
        method: Literal["slope"]

    def measure_pair(pair, settings):
        (stacks, count), reference = pair.stacks(), pair.reference()
        frequency = np.fft.rfftfreq(len(reference), 1 / pair.data.sampling_rate)
        slope = np.fft.irfft(2j * np.pi * frequency * np.fft.rfft(reference), len(reference))
        probe = pair.data.lag * slope * pair.in_coda
        dvv, ones = (stacks - reference) @ probe / (probe @ probe), np.ones(len(count))
        return PairResult(Estimates.of(dvv, ones, count, 0 * ones), None, lambda file: None)

    def combine(pairs, settings):
        (only,) = pairs.series.values()
        return Combined(only, dict.fromkeys(pairs.stations, only))

    module = ModuleType("slope")
    vars(module).update(measure_pair=measure_pair, combine=combine)
    monkeypatch.setitem(sys.modules, "codaflow.measure.methods.slope", module)
    monkeypatch.setitem(METHODS, "slope", Slope)
    result = measure(bare(), **CODA, method="slope")
    assert result.attrs["method"] == "slope" and np.corrcoef(result["dvv"], wave(30))[0, 1] > 0.99
