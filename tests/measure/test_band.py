"""A measurement's band, on synthetic codas with a known stretch."""

import json
from contextlib import chdir
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from obspy.signal.filter import bandpass
from scipy.stats import linregress

from codaflow.commands.init import init_study
from codaflow.core.pairs import Pair
from codaflow.io.exchange.importing import import_correlogram
from codaflow.measure import measure
from codaflow.measure.coda.band_pass import band_passed
from codaflow.pipeline.planning.plan import Plan
from codaflow.results.correlogram import Correlogram, read_correlogram, write_correlogram
from codaflow.study.load import load_study
from tests.io.exchange.programs import sac
from tests.measure.running import combined
from tests.support import real_data

pytestmark = pytest.mark.filterwarnings("ignore:dv/v is")

LAG = np.arange(-400, 401) / 20
TRUTH = np.linspace(-0.003, 0.003, 11)
DAYS = np.datetime64("2020-01-01", "s") + 86_400 * np.arange(11)
CODA = [2, 12]


def codas(lag=LAG, band=(2, 4)):
    """(day, lag): waves that die away, stretched by ``TRUTH``. Their RMS is 1 at zero lag."""
    draw = np.random.default_rng(0)
    frequency, phase = draw.uniform(*band, 100), draw.uniform(0, 2 * np.pi, 100)
    time = np.abs(lag) * (1 + TRUTH[:, None])
    return np.cos(2 * np.pi * frequency * time[..., None] + phase).sum(axis=2) / 50**0.5 * np.exp(-time / 6)


def array(values, band, lag=LAG):
    return xr.DataArray(values, {"time": DAYS, "lag": lag}, attrs={"band": band})


def gain(result):
    return np.polyfit(TRUTH, result["dvv"].values[:11], 1)[0]


def filtered(values, band, coda_start=0, lag=LAG):
    rows = np.arange(len(values))
    pair = Pair.named("XX.A..HHE-XX.A..HHZ")
    data = Correlogram(pair, DAYS, lag, rows, values.astype(np.float32), rows + 1, 86_400, (0.1, 9), {})
    return band_passed(data, band, coda_start).values


@pytest.mark.parametrize("band", [(2, 4), (0.5, 1), (3, 9)])
def test_the_filter_is_obspys(band):
    noise = np.random.default_rng(0).normal(size=(1, len(LAG))) * np.exp(-((LAG / 3) ** 2))
    expected = bandpass(noise[0], *band, 20, corners=4, zerophase=True)
    np.testing.assert_allclose(filtered(noise, band)[0], expected, atol=1e-3)


def test_strong_long_waves_ring_neither_at_the_ends_nor_at_the_codas_start():
    microseism = 100 * np.cos(2 * np.pi * 0.16 * LAG + 1)[None] + 300
    left = np.abs(filtered(microseism, (2, 4), coda_start=2)[0])
    assert left.max() < 0.2  # ObsPy's filter leaves 40
    assert left[np.abs(LAG) < 15].max() < 0.001


@pytest.mark.parametrize("side", [slice(400, None), slice(401)])
def test_one_side_is_filtered_as_the_whole_of_a_symmetric_correlation(side):
    whole = codas() + 100 * (LAG == 0)
    one_side = filtered(whole[:, side], (2, 4), 2, LAG[side])
    np.testing.assert_allclose(one_side, filtered(whole, (2, 4), 2)[:, side], atol=1e-3)


@pytest.mark.parametrize(("band", "start"), [((2, 4), 1), ((2.5, 3.2), 3)])
def test_a_peak_at_zero_lag_does_not_ring_into_the_coda_and_stays(band, start):
    values = codas(band=(1, 6)) + 500 * (LAG == 0)
    assert gain(measure(array(values, (1, 6)), coda=[start, 12], band=band)) == pytest.approx(1, abs=0.05)
    peaks = [filtered(values, band, coda_start)[:, 400] for coda_start in (0, start)]
    np.testing.assert_allclose(*peaks, rtol=1e-6)


@pytest.mark.parametrize("correlated_in", [(1, 8), (2, 4)])
def test_a_line_just_outside_the_band_is_kept_out(correlated_in):
    stacks = array(codas() + 0.25 * np.cos(2 * np.pi * 4.28 * LAG), correlated_in)
    assert gain(measure(stacks, coda=CODA, band=[2, 4])) == pytest.approx(1, abs=0.05)


def test_a_line_on_the_flank_of_the_correlations_band_is_named():
    result = measure(array(codas() + 0.4 * np.cos(2 * np.pi * 4.28 * LAG), (2, 4)), coda=CODA)
    assert gain(result) < 0.5 and "band_pass" not in result.attrs
    (text,) = [doubt["text"] for doubt in json.loads(result.attrs["doubts"]) if doubt["cause"] == "tone"]
    assert "line at 4.3 Hz" in text and "band: [2, 3.3]" in text


def test_laf_agrees_with_the_published_series():
    folder, components = real_data("california"), ("EN", "EZ", "NZ")
    stacks, starts = [], []
    for file in sorted(folder.glob("noisepy/CI.LAF/*/*.h5")):
        with h5py.File(file) as opened:
            stacks.append([opened["AuxiliaryData/Allstack_linear"][name][:] for name in components])
        starts.append(file.name[:10].replace("_", "-"))
    pairs = [f"CI.LAF..BH{first}-CI.LAF..BH{second}" for first, second in components]
    # The stacks overlap, so each is given a day of its own.
    coords = {
        "time": pd.date_range("2020", periods=len(stacks)),
        "pair": pairs,
        "lag": np.arange(-1200, 1201) / 20,
    }
    dvv = measure(xr.DataArray(stacks, coords), coda=[2, 8], band=[2, 4])["dvv"].values

    # A stack's middle is 30 days after its start, and a published value is dated 45 days after its middle.
    table = pd.read_csv(folder / "published/CI.LAF.csv", index_col="DATE", parse_dates=True)
    published = table["DVV"].reindex(pd.to_datetime(starts) + pd.Timedelta(days=75)).to_numpy() / 100
    is_known = np.isfinite(published + dvv)
    line = linregress(published[is_known], dvv[is_known])
    assert line.slope == pytest.approx(1, abs=0.1) and line.rvalue > 0.9


def test_an_array_with_noise_outside_its_stated_band_is_filtered():
    noisy = array(codas() + np.random.default_rng(1).normal(0, 0.05, (11, len(LAG))), (2, 4))
    stated, asked = measure(noisy, coda=CODA), measure(noisy, coda=CODA, band=[2, 4])
    np.testing.assert_array_equal(stated["dvv"], asked["dvv"])
    assert "band_pass" not in measure(noisy.drop_attrs(), coda=CODA).attrs


def test_broadband_noise_in_an_import_does_not_match_itself(tmp_path):
    lag = np.arange(3001) / 200
    noisy = codas(lag) + np.random.default_rng(1).normal(0, 0.15, (11, len(lag)))
    for day, values in enumerate(noisy, 1):
        sac(tmp_path / "in" / f"XX.A_XX.B_202001{day:02}.sac", values, b=0.0, delta=1 / 200)
    with chdir(tmp_path):
        init_study(Path("in"), Path("study.yaml"))
        plan = Plan(load_study(tmp_path / "study.yaml"), cache_folder=tmp_path / "index")
    entry, keys = plan.study.imports["noise"], plan.study.measurements["coda"].settings()
    ((pair, stacks),) = plan.imported("noise").stacks.items()
    file = tmp_path / "pair.nc"
    write_correlogram(
        file, import_correlogram(pair, stacks, entry, plan.span_of("noise"), {}), entry.settings()
    )

    result = combined(tmp_path, [read_correlogram(file)], **keys)
    assert gain(result) == pytest.approx(1, abs=0.07)
    del keys["correlation"]
    from_array = measure(xr.load_dataset(file), **keys)
    np.testing.assert_allclose(from_array["dvv"], result["dvv"], atol=1e-7)
