"""The dv/v files of other programs. In each, the velocity drops by 0.4 % on 3 May 2021."""

import h5py
import numpy as np
import pytest
import xarray as xr

from codaflow.core.errors import InputError
from codaflow.io.tables.measurement import read_measurement
from codaflow.study.load import load_study
from codaflow.study.tables import TableMeasurement
from tests.support import write_study

DAYS = np.datetime64("2021-05-01") + np.arange(5)
DVV = np.array([0.001, 0.001, -0.003, -0.003, -0.003])
DAY = 86_400


def read(path, **keys):
    return read_measurement(TableMeasurement.parse({"file": str(path), **keys}))


def assert_drop(dataset, dvv=DVV):
    np.testing.assert_array_equal(
        dataset["time"].values.astype("datetime64[s]"), DAYS.astype("datetime64[s]")
    )
    np.testing.assert_allclose(dataset["dvv"], dvv, atol=1e-7)


def written(path, header, *columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = (",".join(map(str, row)) for row in zip(DAYS, *columns, strict=True))
    path.write_text("\n".join([header, *rows]))
    return path


@pytest.fixture
def daily_dtt(tmp_path):
    folder = tmp_path / "DTT/01/010_DAYS/ZZ"
    folder.mkdir(parents=True)
    for day, dvv in zip(DAYS, DVV, strict=True):
        rows = f"{day},XX_A_XX_B,{-2 * dvv},2e-4,0,0,0,1e-4\n{day},ALL,{-dvv},2e-4,0,0,{-3 * dvv},1e-4\n"
        (folder / f"{day}.txt").write_text("Date,Pairs,M,EM,A,EA,M0,EM0\n" + rows)
    return folder


def test_a_folder_of_msnoise_1(tmp_path, daily_dtt):
    study = load_study(write_study(tmp_path, {"measurements": {"m": {"file": str(daily_dtt)}}}))
    assert len(study.measurements["m"].files()) == 5
    dataset, _ = read_measurement(study.measurements["m"])
    assert_drop(dataset)
    np.testing.assert_allclose(dataset["dvv_error"], 2e-4)
    assert (dataset.attrs["smooth_seconds"], dataset.attrs["causal"]) == (10 * DAY, 1)


@pytest.mark.parametrize(
    ("keys", "factor"),
    [
        ({"column": "M0"}, 3),
        ({"where": {"Pairs": "XX_A_XX_B"}, "unit": "fraction"}, 2),
        ({"column": "M", "unit": "fraction", "scale": -1}, 1),
        ({"column": "M", "unit": "percent", "scale": -100}, 1),
    ],
)
def test_keys_that_agree_with_msnoise_reverse_the_sign_once(daily_dtt, keys, factor):
    dataset, report = read(daily_dtt, **keys)
    assert_drop(dataset, factor * DVV)
    assert "otherwise" not in str(report["assumptions"])


def test_keys_that_disagree_with_msnoise_are_named(daily_dtt):
    with pytest.raises(InputError, match="Remove 'unit'"):
        read(daily_dtt, unit="percent")
    dataset, report = read(daily_dtt, unit="percent", scale=100)
    assert_drop(dataset, -DVV)
    assert "'scale' and 'unit' say otherwise" in str(report["assumptions"])


def test_what_the_plot_of_msnoise_saves_is_dvv_in_percent(tmp_path):
    path = written(tmp_path / "A_B-m5-f1.csv", "Date,Pairs,M,EM", ["A_B"] * 5, 100 * DVV, [-0.02] * 5)
    dataset, _ = read(path)
    assert_drop(dataset)
    assert dataset.attrs["smooth_seconds"] == 5 * DAY


def test_stretching_factors_of_msnoise_1(tmp_path):
    path = written(
        tmp_path / "STR/01/001_DAYS/ZZ/A_B.csv", "Date,Delta,Coeff,Error", 1 + DVV, [0.8] * 5, [70] * 5
    )
    dataset, report = read(path)
    assert_drop(dataset)
    assert dataset["dvv_error"].isnull().all()
    assert not report["assumptions"]
    with pytest.raises(InputError, match="factors near 1"):
        read(path, unit="percent")
    with pytest.raises(InputError, match="Remove 'error'"):
        read(path, error="Error")


def msnoise_2(path, variables, coordinates=None, **attributes):
    path.parent.mkdir(parents=True, exist_ok=True)
    coordinates = {"times": (DAYS + 1).astype("datetime64[ns]"), **(coordinates or {})}
    xr.Dataset(variables, coordinates, attributes).to_netcdf(path)
    return path


@pytest.mark.parametrize(("unit", "size"), [("percent", 100), ("fraction", 1)])
def test_the_mean_of_msnoise_2(tmp_path, unit, size):
    variables = dict.fromkeys(("mean", "median"), ("times", size * DVV)) | {"n_pairs": ("times", [3] * 5)}
    path = msnoise_2(tmp_path / "dvv_CC_ZZ.nc", variables, dvv_unit=unit, mov_stack="5D_1D")
    for keys in {}, {"column": "median", "unit": unit, "stamp": "end"}:
        dataset, report = read(path, **keys)
        assert_drop(dataset)
        assert (dataset.attrs["smooth_seconds"], dataset.attrs["causal"]) == (5 * DAY, 1)
        assert not report["assumptions"]
    with pytest.raises(InputError, match=f"Its unit is {unit}"):
        read(path, unit="fraction" if unit == "percent" else "percent")


@pytest.mark.parametrize(
    ("name", "columns", "keys"),
    [
        ("DTT", {"m": -DVV, "em": 0 * DVV + 1e-4, "m0": DVV, "em0": 0 * DVV}, {}),
        ("DTT", {"m": DVV, "m0": -DVV}, {"column": "DTT", "where": {"keys": "m0"}, "scale": -1}),
        ("STR", {"Delta": 1 + DVV, "Coeff": 0 * DVV + 0.9, "Error": 0 * DVV + 0.002}, {}),
    ],
)
def test_a_pair_of_msnoise_2(tmp_path, name, columns, keys):
    variables = {name: (("times", "keys"), np.column_stack(list(columns.values())))}
    path = msnoise_2(tmp_path / "_output/1D_1D/ZZ/A_B.nc", variables, {"keys": list(columns)})
    assert_drop(read(path, **keys)[0])


def test_one_frequency_of_the_wavelets_of_msnoise_2(tmp_path):
    dimensions = "times", "frequency"
    variables = {"DTT": (dimensions, np.outer(-DVV, [1, 2])), "ERR": (dimensions, np.full((5, 2), 1e-4))}
    path = msnoise_2(tmp_path / "_output/1D_1D/ZZ/A_B.nc", variables, {"frequency": [0.5, 1.0]})
    assert_drop(read(path, where={"frequency": 1.0})[0], 2 * DVV)


def test_seismic(tmp_path):
    starts = DAYS.astype("datetime64[s]").astype(float)
    arrays = {"value": -DVV, "corr": [0.9, np.nan, 0.8, 0.8, 0.8], "tw_start": 4, "tw_len": 6.0}
    arrays |= {"corr_start": starts, "corr_end": starts + 3 * DAY, "processing": np.array([{}])}
    np.savez_compressed(path := tmp_path / "DV.npz", **arrays, vt_array=["stretch"])
    dataset, _ = read(path)
    assert_drop(dataset, DVV * [1, np.nan, 1, 1, 1])
    assert [dataset.attrs[name] for name in ("stack_seconds", "coda_start", "coda_end")] == [3 * DAY, 4, 10]
    np.savez(path, **arrays, vt_array=["shift"])
    with pytest.raises(InputError, match="no change of velocity"):
        read(path)
    np.savez(path, dvv=DVV)
    with pytest.raises(InputError, match="a NumPy file, but not a dv/v of SeisMIC"):
        read(path)


def test_yam(tmp_path):
    with h5py.File(path := tmp_path / "stretch.h5", "w") as file:
        for channels, factor in (".HHZ-.HHZ", 1), (".HHN-.HHZ", 3):
            group = file.create_group(f"c1_s2dm1d_t1/XX.A-XX.B/{channels}")
            group["times"] = DAYS.astype("datetime64[s]").astype("S19")
            group["velchange_vs_time"], group["corr_vs_time"] = 100 * factor * DVV, [0.7, 0, 0.7, 0.7, 0.7]
            group["tw"] = [5, 15]
    with pytest.raises(InputError, match="several series"):
        read(path)
    dataset, _ = read(path, where={"group": "c1_s2dm1d_t1/XX.A-XX.B/.HHZ-.HHZ"})
    assert_drop(dataset, DVV * [1, np.nan, 1, 1, 1])
    assert (dataset.attrs["stack_seconds"], dataset.attrs["coda_end"]) == (2 * DAY, 15)
    assert_drop(read(path, repeated="mean")[0], DVV * [2, np.nan, 2, 2, 2])


@pytest.mark.parametrize(
    ("name", "sign"),
    [
        *((name, -1) for name in ("dt/t", "dtt", "Δt/t", "delta_t_over_t", "mean dT/T", "-dv/v", "dtt_ZZ")),
        *((name, 1) for name in ("dv/v", "-dt/t", "dvv_from_dtt", "width", "change")),
    ],
)
def test_a_name_gives_the_sign(tmp_path, name, sign):
    assert_drop(read(written(tmp_path / "a.csv", f"date,{name} (%)", 100 * sign * DVV))[0])


@pytest.mark.parametrize("name", ["stretch", "M0", "travel time change"])
def test_a_column_of_unknown_sign_is_named(tmp_path, name):
    _, report = read(written(tmp_path / "a.csv", f"date,{name} (%)", 100 * DVV))
    assert "set 'scale: -1'" in str(report["assumptions"])


def test_factors_of_no_known_program_need_their_sign(tmp_path):
    path = written(tmp_path / "a.csv", "date,ratio", 1 - DVV)
    with pytest.raises(InputError, match="factors near 1"):
        read(path, unit="percent")
    assert_drop(read(path, unit="fraction", scale=-1)[0])
