"""The section in depth, against grounds whose dispersion was changed."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codaflow.core.errors import InputError
from codaflow.io.tables.ground import read_ground
from codaflow.site.depth_kernels import depth_kernels
from codaflow.study.layers import GroundFile
from tests.analyses.buried import SOIL, keep, scores
from tests.measure.dispersed import plain
from tests.measure.field import measured

BANDS = {f"b{at}": [low, 1.3 * low] for at, low in enumerate((1.5 ** np.arange(5)).tolist())}


def test_kernels_of_a_poisson_half_space():
    kernels = depth_kernels(np.array([2.0, 4.0]), np.empty(0), np.array([1000.0]), 3**0.5)
    np.testing.assert_allclose(kernels.velocity, 919.4, atol=0.1)
    np.testing.assert_allclose(kernels.kernel.sum(axis=1), 1)
    higher, lower = (
        depth_kernels(np.array([2.0]), np.empty(0), np.array([1000.0]), 3**0.5 * factor).velocity[0]
        for factor in (1.01, 0.99)
    )
    of_vp = np.log(higher / lower) / 0.02
    assert (kernels.kernel[0].sum() - of_vp, of_vp) == pytest.approx((0.866, 0.134), abs=0.001)


def test_kernels_predict_the_dvv_of_a_changed_layer():
    frequencies = np.array([1.0, 2, 3, 5, 8])
    edges, _, kernel, _ = depth_kernels(
        frequencies, np.array(SOIL.interfaces), np.array(SOIL.vs, float), 1.73
    )
    true = SOIL.dvv(frequencies, edges[8], edges[16], -0.005)
    np.testing.assert_allclose(-0.005 * kernel[:, 8:16].sum(axis=1), true, atol=5e-5)


def test_a_buried_drop_is_placed_and_the_seasons_stay_at_the_surface(results):
    keep(results, "m", measured(plain(SOIL.change(40), 1, noise=0.1), method="wavelet")[0], method="wavelet")
    section, table = results.analyse(type="depth", measurements="m", layers=SOIL.layers, draw=True)
    place, _, *leaks = scores(SOIL, section)
    assert abs(place - 1) < 1 / 3 and max(leaks) < 0.2 and section.attrs["verdict"] == "sound"
    assert section["dvs"].sel(depth=slice(600, None)).isnull().all() and table["depth"].max() < 600


def from_tables(results, values, error=1e-4, **keys):
    for name, own in zip(BANDS, values, strict=True):
        results.dvv(name, own, error)
        results.study["measurements"][name] = {"file": "table.csv"}
    return results.analyse(type="depth", measurements=list(BANDS), bands=BANDS, layers=SOIL.layers, **keys)[0]


@pytest.mark.parametrize("error", [1e-4, np.nan])
def test_a_uniform_change_comes_back_whatever_the_zeros_and_gaps(results, error):
    true = 0.01 * np.sin(np.arange(60) / 60 * 2 * np.pi)
    values = true + np.random.default_rng(0).normal(0, 1e-4, (5, 60)) + 0.01 * np.arange(5)[:, None]
    values[:, [0, 30]] = values[0, [15, 45]] = np.nan
    section = from_tables(results, values, error).sel(depth=slice(10, 60))
    found = section["dvs"]
    assert found[:, 0].isnull().all() and found.count() > 0.9 * found.size
    assert (np.abs(found - true) / section["dvs_error"]).max() < 3
    np.testing.assert_allclose(found.fillna(0).values @ true / (true @ true), 1, atol=0.05)


def test_bands_that_no_ground_explains_are_doubted(results):
    noise = np.random.default_rng(0).normal(0, 0.002, (5, 40))
    for name, own in zip(BANDS, noise, strict=True):
        results.dvv(name, own, 1e-5)
        results.study["measurements"][name] = {"file": "table.csv"}
    twice = dict(BANDS, b1=BANDS["b0"], b3=BANDS["b4"])
    section = results.analyse(type="depth", measurements=list(BANDS), bands=twice, layers=SOIL.layers)[0]
    assert section.attrs["verdict"] != "sound" and "differ by" in section.attrs["findings"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"measurements": "low"}, "resolve none"),
        ({"measurements": ["low", "near"]}, "resolve none"),
        ({"measurements": ["low", "smoothed"]}, "same stack and smooth"),
        ({"measurements": ["low", "table"]}, "give its band"),
        ({"bands": {"low": [1, 2]}}, "none of its measurements from a table"),
        ({"layers": None}, "give either"),
        ({"layers": None, "profile": "main"}, "site.inversions"),
        ({"layers": {"vs": 0.3}}, "m/s"),
        ({"layers": {"file": "missing.csv"}}, "is not a file"),
    ],
)
def test_what_can_give_no_depth_is_refused(results, keys, words):
    correlation = {"pairs": "auto", "sampling_rate": 25, "band": [1, 8], "max_lag": 12}
    own = {"low": [1, 2], "near": [1.2, 2.2], "high": [4, 8], "smoothed": [4, 8]}
    entries = {name: {"correlation": "c", "coda": [2, 10], "band": band} for name, band in own.items()}
    entries["smoothed"]["smooth"] = "5d"
    results.study |= {
        "correlations": {"c": correlation},
        "measurements": entries | {"table": {"file": "a.csv"}},
    }
    with pytest.raises(InputError, match=words):
        results.analyse(**{"type": "depth", "measurements": ["low", "high"], "layers": SOIL.layers, **keys})


def ground_of(folder, text):
    (folder / "layers.csv").write_text(text)
    return read_ground(GroundFile.parse({"file": str(folder / "layers.csv")}))


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(1, 500), min_size=1, max_size=6),
    st.sampled_from(["thickness", "top"]),
    st.booleans(),
)
def test_a_table_of_layers_is_read_in_its_units(tmp_path_factory, thicknesses, column, in_km):
    tops, factor, k = np.cumsum([0, *thicknesses]), 1000 if in_km else 1, "k" * in_km
    rows = zip(tops if column == "top" else [*thicknesses, 0], 200 + tops, strict=True)
    text = f"{column} ({k}m),Vs ({k}m/s)\n" + "".join(f"{a / factor},{b / factor}\n" for a, b in rows)
    ground = ground_of(tmp_path_factory.mktemp("ground"), text)
    np.testing.assert_allclose([*ground.interfaces, *ground.vs], [*tops[1:], *(200 + tops)])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("top,vp\n0,300\n10,500\n", "needs the columns"),
        ("top,vs\n0,0.3\n10,0.5\n", "line 2: vs is missing, or too slow"),
        ("top,vs\n5,300\n10,500\n", "must start at 0"),
        ("thickness,vs\n0,300\n10,500\n", "line 2: this layer has no thickness"),
        ("top,vs\n0,600\n10,500\n", "must be the fastest"),
        ("top,vs (km/s)\n0,0.3\n0.1,0.5\n", "give the other unit too"),
    ],
)
def test_a_wrong_table_of_layers_names_the_cause(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        ground_of(tmp_path, text)
