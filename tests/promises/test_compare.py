"""The tools that compare results."""

import json

import numpy as np
import pytest
import xarray as xr

from tests.promises.compare import compare, main
from tests.promises.released_dvv import Correction, assert_same_dvv


def write(folder, second=2.0, extra="", start="2020-01-01", settings="a"):
    folder.mkdir()
    time = np.datetime64(start, "s") + np.arange(3)
    values = [1, second, np.nan]
    xr.Dataset({"dvv": ("time", values)}, {"time": time}, {"settings": settings}).to_netcdf(folder / "a.nc")
    (folder / "b.csv").write_text(f"name,dvv{extra}\nx,1{extra}\ny,{second}{extra}\nz,{extra}\n")
    (folder / "c.json").write_text(json.dumps({"fits": [{"dvv": 1}, {"dvv": second}, {"dvv": None}]}))
    return folder


@pytest.fixture
def old(tmp_path):
    return write(tmp_path / "old")


def test_a_changed_number_is_found_in_each_kind_of_file(old, tmp_path):
    new = write(tmp_path / "new", second=2.5)
    places = ["a.nc: dvv", "b.csv: dvv", "c.json: fits[].dvv"]
    assert compare(old, new)[0] == [f"{place}: differs by up to 0.5, in values up to 2" for place in places]
    assert main([str(old), str(new), "--tolerance", "0.24"]) == 1
    assert main([str(old), str(new), "--tolerance", "0.26"]) == 0


def test_lost_values_and_moved_times_are_differences_at_any_tolerance(old, tmp_path):
    found, _ = compare(old, write(tmp_path / "new", second=np.nan, start="2020-01-02"), tolerance=1)
    assert sum("1 of 3 values are empty" in line for line in found) == 3
    assert sum(line.startswith("a.nc: time: 3 of 3 differ") for line in found) == 1


def test_what_is_added_is_no_difference_and_what_is_gone_is_one(old, tmp_path):
    new = write(tmp_path / "new", extra=",flag")
    (new / "d.json").write_text("{}")
    assert compare(old, new) == ([], ["d.json", "b.csv: flag"])
    assert compare(new, old) == (["b.csv: flag: is gone", "d.json: the file is gone"], [])


def test_text_attributes_count_only_on_request(old, tmp_path):
    new = write(tmp_path / "new", settings="b")
    assert (main([str(old), str(new)]), main([str(old), str(new), "--text"])) == (0, 1)


def test_a_folder_without_results_is_refused(old, tmp_path, capsys):
    with pytest.raises(SystemExit):
        main([str(tmp_path / "absent"), str(old)])
    assert "holds no netCDF, CSV or JSON result" in capsys.readouterr().err


def test_a_correction_allows_only_its_own_change_of_dvv():
    corrections = [Correction("a known fault", ("old",), ("network/dvv/doublet.*",), 1e-4)]

    def check(release, result, change):
        assert_same_dvv(release, result, {"dvv": np.zeros(2)}, {"dvv": np.array([0, change])}, corrections)

    check("old", "network/dvv/doublet.nc", 1e-4)
    for release, name, change in [("old", "doublet", 2e-4), ("old", "other", 1e-5), ("new", "doublet", 1e-5)]:
        with pytest.raises(AssertionError):
            check(release, f"network/dvv/{name}.nc", change)
