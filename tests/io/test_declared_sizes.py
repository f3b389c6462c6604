"""Small files that declare or unpack to a huge size are refused before that memory is taken."""

import gzip
import tracemalloc
from contextlib import contextmanager

import h5py
import netCDF4
import pytest

from codaflow.core.errors import InputError
from codaflow.io.archive import packed
from codaflow.io.archive.inventory import Inventory
from codaflow.io.exchange.containers import reading
from codaflow.io.exchange.formats import msnoise2, msnoise_windows, noisepy, seismic, yam
from codaflow.io.tables.reader import read_table

LAGS = 2_000_000_000


@contextmanager
def refused(words):
    import obspy  # noqa: F401 (so that the imports do not count)
    import xarray  # noqa: F401

    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=words):
            yield
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def empty_netcdf(path, dimension, size, variable):
    path.parent.mkdir(parents=True, exist_ok=True)
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension(dimension, size)
        for name in (dimension, variable):
            file.createVariable(name, "f8", (dimension,), chunksizes=(1000,))
        file[dimension].units = "seconds since 2020-01-01"
    return path


def test_a_netcdf_table_that_declares_600_million_times(tmp_path):
    path = empty_netcdf(tmp_path / "rain.nc", "time", 600_000_000, "rain")
    with refused("rain.nc: it declares 600,000,000 values of 'time'"):
        read_table(path)


def test_a_stationxml_that_unpacks_to_4_gb(tmp_path, monkeypatch):
    monkeypatch.setattr(packed, "LIMIT", 2**26)  # it takes a second to count up to the real one
    path = tmp_path / "stations.xml.gz"
    path.write_bytes(gzip.compress(b"<FDSNStationXML>") + gzip.compress(b" " * 2**22) * 1024)
    with refused("stations.xml.gz holds more than .* GiB, which is too much for station metadata"):
        _ = Inventory([str(path)], tmp_path / "index").epochs


CODES = {f"{code}{end}": "A" for code in ("network", "station", "location", "channel") for end in "12"}
HDF5_FILES = [
    (yam, "c.h5", "c1/X.A-X.B/.BHZ-.BHZ/2020-01/2020-01-01T00:00", {**CODES, "delta": 0.1}),
    (
        seismic,
        "X-X.A-B.h5",
        "subdivision/X-X/A-B/BHZ-BHZ/2020001T000000.0Z/2020001T010000.0Z",
        {"sampling_rate": 10, "start_lag": -1},
    ),
    (noisepy, "2020_01_01_00_00_00T2020_01_02_00_00_00.h5", "AuxiliaryData/X.A_X.B/bhz_bhz", {"dt": 0.1}),
    (msnoise_windows, "01/X.A/X.B/ZZ/2020-01-01.h5", "data/axis1", {}),
]


@pytest.mark.parametrize(("reader", "name", "address", "attributes"), HDF5_FILES)
def test_an_hdf5_file_that_declares_2_billion_lags(tmp_path, reader, name, address, attributes):
    path = tmp_path / name
    path.parent.mkdir(parents=True, exist_ok=True)
    with h5py.File(path, "w") as file:
        file.create_dataset(address, (LAGS,), "f4", chunks=(1000,)).attrs.update(attributes)
    with refused("it declares 2,000,000,000 values"), reading(path, "a program"):
        reader.scan(path, {})


def test_a_netcdf_correlation_that_declares_2_billion_lags(tmp_path):
    path = empty_netcdf(tmp_path / "2020-01-01.nc", "taxis", LAGS, "CCF")
    with refused("it declares 2,000,000,000 values"), reading(path, "MSNoise"):
        list(msnoise2.read(path, ""))
