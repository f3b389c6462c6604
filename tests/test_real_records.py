"""Public records as they are, against values from independent scripts."""

import numpy as np
import obspy
import pytest
import xarray as xr
from scipy.signal import hilbert, resample

from codaflow.correlate import correlate
from tests.benchmarks.gain import real
from tests.direct import Direct
from tests.measure.field import mean_squares, measured
from tests.support import real_data


def study(archive, inventory=None, **correlation):
    waveforms = {"archive": str(archive)} | ({"inventory": str(inventory)} if inventory else {})
    return {
        "days_per_job": 30,
        "waveforms": waveforms,
        "correlations": {"c": {"steps": ["whiten", "onebit"], **correlation}},
    }


GOFAR = {"pairs": "cross_station", "sampling_rate": 10, "band": [1, 3], "max_lag": 30}


def test_gofar_gives_its_reference_values(tmp_path):
    result = Direct(tmp_path, study(real_data("gofar"), **GOFAR))
    data = result.correlogram()
    envelope = np.abs(hilbert(data.values.mean(axis=0)))
    for side in (data.lag < 0, data.lag > 0):
        assert 8 <= abs(data.lag[side][envelope[side].argmax()]) <= 9
    daily = result.dvv(coda=(6, 16), max_change=0.02).isel(time=slice(8))
    assert (daily["coherence"] > 0.7).all() and (np.abs(daily["dvv"]) < 0.003).all()


def test_gofar_resampled_to_be_slower(tmp_path):
    archive, slower = real_data("gofar"), tmp_path / "slower"
    slower.mkdir()
    for path in archive.iterdir():
        midnight = obspy.UTCDateTime(year=2008, julday=int(path.name[-9:-6]))
        if midnight.julday < 36:
            (slower / path.name).symlink_to(path)
            continue
        stream = obspy.read(path)
        for trace in stream:
            whole = np.resize(trace.data, -(-len(trace) // 20_000) * 20_000).astype(np.float32)
            trace.data = resample(whole, len(whole) * 201 // 200)[: round(1.005 * len(trace))]
            trace.stats.starttime = midnight + 1.005 * (trace.stats.starttime - midnight)
        stream.trim(endtime=midnight + 86_399.9).write(slower / path.name, "MSEED", encoding="FLOAT32")

    def moved(whiten):
        stretch = {
            "coda": (6, 16),
            "max_change": 0.02,
            "reference": {"start": "2008-02-01", "end": "2008-02-04"},
        }
        before, after = (
            Direct(tmp_path, study(folder, **GOFAR, steps=[whiten, "onebit"]))
            .dvv(**stretch)["dvv"]
            .values[4:8]
            for folder in (archive, slower)
        )
        return after - before

    # Resampling moves the windows over the data. Unsmoothed whitening then gives each day new noise,
    # as large as its error of 0.09 %, so there it is the days' mean that must move by the right amount.
    assert moved("whiten").mean() == pytest.approx(-0.005, abs=0.001)
    np.testing.assert_allclose(moved({"whiten": {"smooth": 0.1}}), -0.005, atol=0.001)


def test_cascadia_has_three_pairs_and_no_pressure(tmp_path):
    result = Direct(
        tmp_path,
        study(real_data("cascadia"), pairs="cross_component", sampling_rate=5, band=[0.3, 1.5], max_lag=60),
    )
    assert [name[-1] + name.split("-")[0][-1] for name in result.files] == ["21", "Z1", "Z2"]
    assert result.dvv(coda=(5, 30), max_change=0.02)["count"].values.tolist() == [72] * 4


def test_hiclimb_takes_coordinates_from_headers_and_responses_from_resp(tmp_path):
    folder = real_data("hiclimb")
    result = Direct(
        tmp_path,
        study(
            folder,
            folder / "responses",
            pairs="cross_station",
            sampling_rate=1,
            band=[0.05, 0.25],
            max_lag=300,
            remove_response=True,
        ),
    )
    correlograms = [result.correlogram(name) for name in result.files]
    assert [int(data.count[:9].sum()) for data in correlograms] == [216] * 3
    assert all(30e3 < data.geometry["distance"] < 300e3 for data in correlograms)
    assert result.quality.xs("2004-12-31", level="day")["used"].tolist() == [24, 4, 24]


def test_socal_starts_off_the_grid(tmp_path):
    folder = real_data("socal")
    data = Direct(
        tmp_path,
        study(
            folder,
            folder,
            pairs="cross_station",
            sampling_rate=5,
            band=[0.1, 1],
            max_lag=200,
            remove_response=True,
        ),
    ).correlogram()
    assert data.count.sum() == 24
    assert data.geometry["distance"] == pytest.approx(157.6e3, abs=1e3)


def scatter(correlations, **keys):
    """Of the good values over their stated error, and the causes of the doubts."""
    result, causes = measured(correlations, **keys)
    real, stated = np.sqrt(mean_squares(result))
    print(f"{keys}: {100 * real:.3f} % real, {100 * stated:.3f} % stated, {result.verdict} {sorted(causes)}")
    return real / stated, causes


def test_the_ringing_at_fur_is_a_tone():
    stream = obspy.read(real_data("fur") / "GR.*")
    recipe = {"sampling_rate": 10, "band": [1, 4], "window": "10min", "stack": "1h", "max_lag": 30}
    assert "tone" in scatter(correlate(stream, pairs="auto", steps=["onebit"], **recipe), max_change="3%")[1]


def test_the_scatter_of_gofar_is_within_its_error():
    stream = obspy.read(real_data("gofar") / "*.mseed")
    hourly = correlate(stream, steps=["whiten", "onebit"], window="10min", stack="1h", **GOFAR)
    assert scatter(hourly, coda=[6, 16])[1] == {"noise"}
    ratio, causes = scatter(hourly, coda=[6, 16], smooth="7h")
    assert 0.67 < ratio < 1.5 and not causes


@pytest.fixture(scope="module")
def hum():
    """Its real over stated error, and its doubts."""
    files = sorted(real_data("hum").glob("*.sac"))
    traces = [obspy.read(file, "SAC")[0] for file in files]
    time = [np.datetime64(obspy.UTCDateTime.strptime(file.name[21:29], "%Y.%j").date, "s") for file in files]
    lag = np.round(traces[0].stats.sac.b + traces[0].times())
    daily = xr.DataArray([trace.data for trace in traces], {"time": time, "lag": lag})
    return scatter(daily, coda=[4000, 4800], smooth="30d")


@pytest.mark.xfail(strict=True, reason="A known miss: about six independent values scatter by 1.58 errors.")
def test_the_scatter_of_the_hum_is_within_its_error(hum):
    assert 0.67 < hum[0] < 1.5


def test_the_hum_is_not_called_sound(hum):
    assert "noise" in hum[1]


@pytest.mark.parametrize(
    ("name", "method", "whitening"), [("gofar", "stretching", "plain"), ("cascadia", "likelihood", "smooth")]
)
def test_a_stretch_put_into_real_stacks_keeps_its_size(name, method, whitening):
    stacks = real.stacked(real.windows_of(name, whitening, method), hours=6)
    _, gain = real.with_stretch(stacks, phase=0, method=method, coda=real.RECORDS[name]["coda"])
    assert 0.9 <= gain <= 1.1
