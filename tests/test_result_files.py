import csv
import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from codaflow.core.errors import InputError
from codaflow.io.tables.reader import read_table
from codaflow.results import files, store
from codaflow.results.files import write_csv, write_json

TIMES = np.array(["1969-12-31T23:59:59.5", "2020-03-01"], "datetime64[us]")


def test_a_file_opens_in_xarray_and_says_what_it_is(tmp_path):
    dataset = xr.Dataset(
        {"dvv": ("time", [0.1, np.nan], {"units": "1"}), "ok": ("time", [True, False])},
        {"time": TIMES, "label": ("time", ["ä", "b"])},
    )
    store.save(tmp_path / "a.nc", dataset, "A title", {"band": [1, 2]})
    with xr.open_dataset(tmp_path / "a.nc") as opened:
        xr.testing.assert_equal(opened, dataset)
        assert opened["time"].encoding["dtype"] == np.int64
        assert opened.attrs["format_version"] == store.FORMAT_VERSION
        assert json.loads(opened.attrs["settings"]) == {"band": [1, 2]}
        assert opened.attrs["software"].startswith("codaflow ") and opened.attrs["Conventions"].startswith(
            "CF-"
        )


def test_a_failed_write_leaves_the_old_result_and_nothing_else(tmp_path):
    with store.create(tmp_path / "a.nc", "old"):
        pass
    with pytest.raises(RuntimeError), store.create(tmp_path / "a.nc", "new"):
        raise RuntimeError
    assert [path.name for path in tmp_path.iterdir()] == ["a.nc"]
    assert store.load(tmp_path / "a.nc").attrs["title"] == "old"


@pytest.mark.parametrize(
    ("attrs", "message"), [({}, "not a codaflow result"), ({"format_version": 99}, "Upgrade")]
)
def test_foreign_and_newer_files_are_refused(tmp_path, attrs, message):
    xr.Dataset(attrs=attrs).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match=message):
        store.load(tmp_path / "a.nc")


@given(st.sets(st.integers(0, 199)))
def test_rows_without_data_read_as_nan(tmp_path_factory, rows):
    path, rows = tmp_path_factory.getbasetemp() / "rows.nc", np.array(sorted(rows), int)
    values = np.outer(rows, [1, 2]).astype(np.float32)
    with store.create(path, "rows") as file:
        file.add("y", "y", np.arange(200))
        file.add("x", "x", np.arange(2))
        file.add_rows("matrix", ("y", "x"), rows, values)
    with store.read(path) as file:
        np.testing.assert_array_equal(file.rows("matrix", rows), values)
        np.testing.assert_array_equal(np.flatnonzero(np.isfinite(file["matrix"][:, 0])), rows)


def test_csv_cells(tmp_path):
    write_csv(tmp_path / "a.csv", {"time": TIMES, "value": [-0.5, np.nan], "text": ["=SUM(A1)", 'a,"b"\n']})
    with (tmp_path / "a.csv").open(newline="") as file:
        assert list(csv.reader(file))[1:] == [
            ["1969-12-31T23:59:59.500Z", "-0.5", "'=SUM(A1)"],
            ["2020-03-01T00:00:00.000Z", "", 'a,"b"\n'],
        ]


def test_json_is_strict(tmp_path):
    write_json(tmp_path / "a.json", {"a": np.array([1.0, np.inf]), "b": {"c": np.float32("nan")}})
    assert json.loads((tmp_path / "a.json").read_text()) == {"a": [1.0, None], "b": {"c": None}}


def test_of_two_attempts_at_once_only_the_later_one_gives_a_file_its_name(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_may_have_rival", False)
    result, other = tmp_path / "a.nc", tmp_path / "a.nc.json"
    files.take_over([result])
    with files.atomic(other) as unrelated:
        unrelated.write_text("another job's")
        with pytest.raises(FileNotFoundError), files.atomic(result) as earlier:
            earlier.write_text("half")
            files.take_over([result])
            files.write_text(result, "whole")
    assert result.read_text() == "whole" and set(tmp_path.iterdir()) == {result, other}


def test_a_netcdf_file_is_written_and_read_in_a_folder_with_a_backslash(tmp_path):
    path = tmp_path / "a\\b" / "result.nc"
    with store.create(path, "A test") as file:
        file.add("value", "row", np.arange(3.0), units="1", long_name="value")
    assert [one.name for one in tmp_path.iterdir()] == ["a\\b"]
    assert store.load(path)["value"].values.tolist() == [0, 1, 2]
    assert len(read_table(path).rows) == 3
