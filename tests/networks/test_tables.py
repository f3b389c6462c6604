"""Every layout of a network's tables gives each station its own values."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from codaflow.core.errors import InputError
from codaflow.core.geometry import Position
from codaflow.figures.tables import plot_series
from codaflow.io.tables.measurement import read_measurement
from codaflow.io.tables.series import read_series
from codaflow.io.tables.station_results import store_station_tables
from codaflow.results import store
from codaflow.results.stations import StationFiles, same_station, station_file
from codaflow.study.tables import Series, TableMeasurement
from tests.networks.synthetic import station_table

TABLES = {name: station_table(number, 20 + number)[0] for number, name in enumerate(("A", "007", "7"))}


def stored(folder, file, positions=None, kind=Series, **keys):
    read = read_series if kind is Series else read_measurement
    entry = kind.parse({"file": str(folder / file), **keys})
    store_station_tables(folder / "out" / "index.json", entry, read, positions or {}, "test")
    return StationFiles(folder / "out" / "index.json")


def write_files(folder):
    for name, table in TABLES.items():
        table.to_csv(folder / f"[x]_{name}.csv", index=False)
    return "[x]_{station}.csv", {"column": "dvv"}


def write_long(folder, column="station"):
    table = pd.concat(TABLES, names=[column]).reset_index(column).sort_values("date")
    table.to_csv(folder / "long.csv", index=False)
    return "long.csv", {"column": "dvv"}


def write_long_with_odd_name(folder):
    return write_long(folder, "borehole")[0], {"column": "dvv", "where": {"borehole": "{station}"}}


def write_wide(folder):
    columns = {f"dvv_{name}": table.set_index("date")["dvv"] for name, table in TABLES.items()}
    pd.DataFrame(columns).to_csv(folder / "wide.csv")
    return "wide.csv", {"column": "dvv_{station}"}


@pytest.mark.parametrize("write", [write_files, write_long, write_long_with_odd_name, write_wide])
def test_each_station_gets_its_own_values(tmp_path, write):
    file, keys = write(tmp_path)
    files = stored(tmp_path, file, kind=TableMeasurement, unit="percent", **keys)
    assert set(files.succeeded) == set(TABLES)
    for name, table in TABLES.items():
        np.testing.assert_allclose(store.load(files.file(name))["dvv"].dropna("time"), table["dvv"] / 100)


def test_a_grid_is_read_at_each_station(tmp_path):
    time, north, east = pd.date_range("2020-01-01", periods=9), [42.0, 41.0, 40.0], [248.0, 249.0, 250.0]
    air = xr.DataArray(np.arange(81.0).reshape(9, 3, 3) / 4, {"time": time, "lat": north, "lon": east})
    air.assign_attrs(units="degC").to_dataset(name="t2m").to_netcdf(tmp_path / "grid.nc")
    positions = {"A": Position(-111.9, 40.2), "B": Position(-110.4, 41.6), "far": Position(10, 41)}
    files = stored(tmp_path, "grid.nc", positions, column="t2m", at="stations")
    np.testing.assert_allclose(store.load(files.file("A"))["value"], air.sel(lat=40, lon=248))
    np.testing.assert_allclose(store.load(files.file("B"))["value"], air.sel(lat=42, lon=250))
    with pytest.raises(InputError, match="lon runs from 248 to 250"):
        files.file("far")


def test_a_bad_table_stops_no_other_and_leaves_no_old_file(tmp_path):
    file, _ = write_files(tmp_path)
    old = stored(tmp_path, file, column="air", unit="degC").file("A")
    (tmp_path / "[x]_A.csv").write_text("date,air\n")
    files = stored(tmp_path, file, column="air", unit="degC")
    assert set(files.succeeded) == {"007", "7"}
    assert "_A.csv" in files.stations["A"]["problem"]
    assert not old.exists()
    with pytest.raises(InputError, match="none of the 3 station"):
        stored(tmp_path, file, column="wind")


def test_a_unit_in_some_files_column_is_found_and_checked(tmp_path):
    for name, column in (("A", "air"), ("B", "air_degC"), ("C", "air_degF")):
        TABLES["A"].rename(columns={"air": column}).to_csv(tmp_path / f"{name}.csv", index=False)
    files = stored(tmp_path, "{station}.csv", column="air", unit="degC")
    assert list(files.succeeded) == ["A", "B"]
    assert "degF" in files.stations["C"]["problem"]
    (warning,) = stored(tmp_path, "{station}.csv", column="air").summary["warnings"]
    assert "differs at A (not stated)" in warning


def test_a_stations_name_stays_within_the_folder(tmp_path):
    assert station_file(tmp_path / "index.json", "../../a").parent == tmp_path / "index"


def test_a_name_may_lack_the_network_unless_that_is_ambiguous():
    assert same_station("UU.CTU", ["CTU", "SRU"]) == "CTU"
    assert same_station("CTU", ["UU.CTU", "UU.SRU"]) == "UU.CTU"
    assert same_station("CTU", ["UU.CTU", "XX.CTU"]) is None
    assert same_station("UU.CTU", ["XX.CTU"]) is None
    assert same_station("well-1", ["XX.well+2D1"]) == "XX.well+2D1"


@pytest.mark.parametrize("count", [7, 45])
def test_the_figure_of_many_series_stays_within_a_page(tmp_path, count):
    station_table(0, 800)[0].to_csv(tmp_path / "A.csv", index=False)
    rain, _ = read_series(Series.parse({"file": str(tmp_path / "A.csv"), "column": "rain", "unit": "mm"}))
    figure = plot_series({f"rain{number}": rain for number in range(count)})
    assert figure.get_figheight() < 11
    titles = [axes.get_title("left") for axes in figure.axes]
    assert f"rain{count - 1}" in titles or f"of {count} series" in figure.get_suptitle()


@pytest.mark.parametrize("kind", [Series, TableMeasurement])
@pytest.mark.parametrize("layout", ["wide", "long"])
@pytest.mark.parametrize(("name", "is_kept"), [("Total", False), ("SUM", True), ("mean", True)])
def test_a_summary_of_the_stations_is_left_out_or_warned_of(tmp_path, kind, layout, name, is_kept):
    days = pd.date_range("2020-01-01", periods=3, name="date")
    table = pd.DataFrame({"A": [1, 2, 4], "B": [2, 0, 1], name: [3, 2, 5]}, days)
    if layout == "long":
        table = table.melt(var_name="station", ignore_index=False)
    table.to_csv(tmp_path / "all.csv")
    column = "value" if layout == "long" else "{station}"
    files = stored(tmp_path, "all.csv", kind=kind, column=column, unit="percent")
    assert set(files.stations) == ({"A", "B", name} if is_kept else {"A", "B"})
    said = f"WARNING: '{name}' is taken for a station" if is_kept else f"'{name}' is taken for the sum"
    assert files.stations["A"]["assumptions"][0].startswith(said)
