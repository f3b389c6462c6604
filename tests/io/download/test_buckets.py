"""The public S3 archives, as moto serves them on loopback."""

import json
from pathlib import Path
from urllib.request import Request, urlopen

import pytest
from obspy import read_inventory

from codaflow.core.errors import InputError
from codaflow.io.download.sources import allowed_connections, bucket_address, check_sources
from tests.io.download.table_server import TableServer
from tests.io.download.test_fetch import download, offer


@pytest.fixture
def s3(monkeypatch):
    """Its address. Its ``put`` signs nothing, so that no credential is looked for."""
    from moto.server import ThreadedMotoServer

    monkeypatch.setenv("MOTO_S3_DEFAULT_MAX_KEYS", "2")
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    address = "http://{}:{}".format(*server.get_host_and_port())
    yield address
    urlopen(Request(f"{address}/moto-api/reset", method="POST")).close()
    server.stop()


def put(bucket, files):
    headers = {"x-amz-acl": "public-read", "Content-Type": "application/octet-stream"}
    for path, content in {"": b"", **{f"/{key}": content for key, content in files.items()}}.items():
        urlopen(Request(bucket + path, content, headers, method="PUT")).close()


def stored():
    return {file.name: file.read_bytes() for file in Path("sds/2020").rglob("*.D.*")}


@pytest.mark.parametrize(
    ("bucket", "channel", "key", "metadata"),
    [
        (
            "scedc-pds",
            "CI.BAK..BHZ",
            "continuous_waveforms/2020/2020_001/CIBAK__BHZ___2020001.ms",
            "CI/CI_{}.xml",
        ),
        (
            "scedc-pds",
            "CI.PASC.10.BHZ",
            "continuous_waveforms/2020/2020_001/CIPASC_BHZ10_2020001.ms",
            "CI/CI_{}.xml",
        ),
        (
            "ncedc-pds",
            "NC.KBG..HHZ",
            "continuous_waveforms/NC/2020/2020.001/KBG.NC.HHZ..D.2020.001",
            "NC/NC.{}.xml",
        ),
    ],
)
def test_an_archive_with_its_own_metadata(centre, s3, bucket, channel, key, metadata):
    offer(centre, [0], channel)
    offer(centre, [], channel[:-1] + "E")
    records, stations = centre.data[channel, "2020-01-01"], centre.station_xml("*")
    # The wanted station comes on a later page of the list.
    names = {f"FDSNstationXML/{metadata.format(code)}": b"not wanted" for code in ("A1", "A2", "A3")}
    names[f"FDSNstationXML/{metadata.format(channel.split('.')[1])}"] = stations
    put(f"{s3}/{bucket}", {key: records, **names})
    download(centre, end="2020-01-02", fdsn=f"{s3}/{bucket}", select=channel, inventory="stations.xml")
    assert stored() == {f"{channel}.D.2020.001": records}
    assert read_inventory("stations.xml").get_contents()["channels"] == [channel]
    (note,) = Path("sds/.fdsn").glob("*/no_data/*/2020-01-02")
    assert not json.loads(note.read_text())["believed"]


@pytest.mark.parametrize(
    ("bucket", "channels", "key"),
    [
        (
            "earthscope-geophysical-data",
            ["TA.A04A..BHE", "TA.A04A..BHZ"],
            "miniseed/TA/2020/001/A04A.TA.2020.001",
        ),
        (
            "geonet-open-data",
            ["NZ.WEL.10.HHE"],
            "waveforms/miniseed/2020/2020.001/WEL.NZ/2020.001.WEL.10-HHE.NZ.D",
        ),
    ],
)
def test_an_archive_takes_its_metadata_and_its_missing_days_from_a_centre(centre, s3, bucket, channels, key):
    for channel in channels:
        offer(centre, [0, 1], channel)
    put(f"{s3}/{bucket}", {key: b"".join(centre.data[channel, "2020-01-01"] for channel in channels)})
    asked = download(centre, end="2020-01-02", fdsn=[f"{s3}/{bucket}", centre.url], select=channels[0][:2])
    assert asked == [(channel, "2020-01-02") for channel in channels]
    assert stored() == {f"{name}.D.2020.00{day[-1]}": records for (name, day), records in centre.data.items()}


def test_a_missing_bucket_is_not_taken_for_no_data(centre, s3):
    offer(centre, [])
    with pytest.raises(InputError, match="geonet-open-data: it answers 404"):
        download(centre, fdsn=[f"{s3}/geonet-open-data", centre.url])


def test_a_bucket_is_asked_in_the_region_that_it_names(centre, monkeypatch):
    offer(centre, [0], channel := "NZ.WEL.10.HHE")
    key = "waveforms/miniseed/2020/2020.001/WEL.NZ/2020.001.WEL.10-HHE.NZ.D"
    records = centre.data.pop((channel, "2020-01-01"))
    with TableServer() as amazon:
        monkeypatch.setattr("codaflow.io.download.sources._AMAZON", amazon.url + "/{region}/{name}")
        amazon.files[f"/eu-west-9/geonet-open-data/{key}"] = records
        amazon.faults, amazon.headers = [301], {"x-amz-bucket-region": "eu-west-9"}
        download(centre, retries=0, fdsn=["s3://geonet-open-data", centre.url], select="NZ")
    assert list(stored().values()) == [records]


def test_a_bucket_gives_the_records_of_a_network_whose_metadata_it_lacks(centre, s3):
    offer(centre, [0], channel := "BK.AAA..HHZ")
    key = "continuous_waveforms/BK/2020/2020.001/AAA.BK.HHZ..D.2020.001"
    put(bucket := f"{s3}/ncedc-pds", {key: centre.data[channel, "2020-01-01"]})
    with pytest.raises(InputError, match=r"only some networks.*NCEDC\]"):
        download(centre, fdsn=bucket, select="BK")
    assert download(centre, fdsn=[bucket, centre.url], select="BK") == []
    assert len(stored()) == 1


def test_earthscope_gets_at_most_five_connections():
    assert allowed_connections(["GEOFON", "IRIS"], 16) == allowed_connections(["EARTHSCOPE"], 6) == 5
    assert allowed_connections(["EARTHSCOPE"], 2) == 2
    assert allowed_connections(["GEOFON", "s3://earthscope-geophysical-data"], 16) == 16


def test_sources_are_checked_without_contact():
    assert bucket_address("s3://scedc-pds") == "https://scedc-pds.s3.us-west-2.amazonaws.com"
    with pytest.raises(InputError, match="Did you mean 's3://scedc-pds'"):
        check_sources(["s3://scedc"])
    with pytest.raises(InputError, match=r"as in \[s3://geonet-open-data, GEONET\]"):
        check_sources(["s3://geonet-open-data"])
