import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from obspy import read_inventory

from codaflow.commands.check import Check
from codaflow.core.errors import InputError
from codaflow.core.times import day_number
from codaflow.io.download.fetch import fetch_days, fetch_stations
from codaflow.io.download.login import PASSWORD, USER
from codaflow.io.download.service import Service
from codaflow.pipeline.planning.download import missing_days
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.load import load_study
from tests.small_archive import CHANNEL, FIRST, records, small_study, write_days
from tests.support import write_study

DAY_1 = CHANNEL, "2020-01-01"
FILE_1 = Path("sds/2020/XX/AAA/BHZ.D/XX.AAA..BHZ.D.2020.001")


def offer(centre, days, channel=CHANNEL, **options):
    centre.epochs.setdefault(channel, (FIRST, None))
    for start in (FIRST + 86_400 * day for day in days):
        centre.data[channel, str(start.date)] = records(channel, start, **options)


def study_file(centre, end="2020-01-01", **waveforms):
    study = small_study("sds", **{"fdsn": centre.url, "select": "XX", **waveforms})
    return write_study(".", {"start": "2020-01-01", "end": end, **study})


def download(centre, today="2021-01-01", retries=2, wait=0, connections=2, **study):
    """What a run's jobs do. Returns the requests for waveforms."""
    centre.asked.clear()
    missing = replace(missing_days(Plan(load_study(study_file(centre, **study)))), today=day_number(today))
    service, run = Service(missing.sources, retries, wait, timeout=20), os.urandom(4).hex()
    if missing.blocks:
        fetch_stations(replace(missing), service)
    for block in missing.blocks:
        fetch_days(replace(missing), block, service, connections, run)
    return sorted(key for key in centre.asked if key != "stations")


def test_records_arrive_in_sds_as_sent_and_no_data_is_remembered(centre):
    offer(centre, [0, 2])
    assert len(download(centre, end="2020-01-03")) == 3
    assert FILE_1.read_bytes() == centre.data[DAY_1]
    assert sorted(file.suffix for file in FILE_1.parent.iterdir()) == [".001", ".003"]
    download(centre, end="2020-01-03")
    assert centre.asked == []
    FILE_1.unlink()
    assert download(centre, end="2020-01-04") == [DAY_1, (CHANNEL, "2020-01-04")]


def test_the_size_of_a_large_download_is_told_from_the_channels_rates(centre):
    offer(centre, [])
    centre.edit_xml = lambda xml: xml.replace(b"</Depth>", b"</Depth><SampleRate>200</SampleRate>")
    for end, told in (("2020-01-02", ""), ("2020-12-31", "The download is roughly 9.5 GB")):  # 366 days
        missing = missing_days(Plan(load_study(study_file(centre, end))))
        fetch_stations(replace(missing), Service(missing.sources, 0, 0, timeout=20))
        assert "".join(missing.size_notice()).partition(",")[0] == told


def test_only_selected_seismometers_are_fetched_and_only_within_their_epochs(centre):
    for channel in ("XX.AAA..BDH", "XX.BAD..BHZ", "YY.AAA..BHZ", "XX.LATE.00.BHZ"):
        offer(centre, range(3), channel)
    centre.epochs["XX.LATE.00.BHZ"] = FIRST + 86_400, FIRST + 2 * 86_400
    assert download(centre, end="2020-01-03", exclude="XX.BAD") == [("XX.LATE.00.BHZ", "2020-01-02")]


def test_a_recent_day_is_asked_for_until_it_has_settled(centre):
    offer(centre, [])
    assert download(centre, today="2020-01-02") == [DAY_1]
    offer(centre, [0], seconds=600)
    download(centre, today="2020-01-02")
    written = FILE_1.stat().st_mtime_ns
    assert download(centre, today="2020-01-03") == [DAY_1]
    assert FILE_1.stat().st_mtime_ns == written
    offer(centre, [0], seconds=1200)
    download(centre, today="2020-02-01")
    assert FILE_1.read_bytes() == centre.data[DAY_1]
    assert download(centre, today="2020-02-02") == []


def test_a_station_that_opens_later_is_found(centre):
    offer(centre, [0])
    download(centre, today="2020-01-02")
    offer(centre, [1], "XX.NEW..BHZ")
    assert ("XX.NEW..BHZ", "2020-01-02") in download(centre, today="2020-01-03", end="2020-01-02")


def test_studies_that_share_an_inventory_keep_each_channel_once(centre):
    offer(centre, [0])
    offer(centre, [0], "YY.BBB..BHZ")
    download(centre, select=["XX", "XX.AAA"], inventory="stations.xml")
    download(centre, select="YY", inventory="stations.xml")
    assert sorted(read_inventory("stations.xml").get_contents()["channels"]) == [CHANNEL, "YY.BBB..BHZ"]


def test_a_users_files_are_never_replaced(centre):
    offer(centre, range(3))
    download(centre, today="2020-01-02")
    FILE_1.write_bytes(b"my own edit of a recent download")
    FILE_1.with_suffix(".002").write_bytes(b"mine")
    write_days(Path("sds/elsewhere"), [2], seconds=86_400, rate=1)
    Path("mine.csv").write_text("station,x,y\nAAA,0,0\n")
    assert download(centre, end="2020-01-03", inventory=["mine.csv", "new/stations.xml"]) == [DAY_1]
    assert FILE_1.read_bytes() == b"my own edit of a recent download"
    assert FILE_1.with_suffix(".002").read_bytes() == b"mine"
    assert Path("mine.csv").read_text() == "station,x,y\nAAA,0,0\n"
    assert "FDSNStationXML" in Path("new/stations.xml").read_text()
    assert download(centre, end="2020-01-03") == []


@pytest.mark.parametrize("fault", [429, 500, 503, "cut", "cut silently", "html"])
def test_a_failure_is_retried_and_never_taken_for_data_or_for_no_data(centre, fault):
    offer(centre, [0, 1])
    centre.faults = {"stations": [fault], DAY_1: [fault] * 4}
    with pytest.raises(InputError, match=r"did not deliver XX.AAA..BHZ 2020-01-01 \("):
        download(centre, end="2020-01-02")
    assert [file.suffix for file in FILE_1.parent.iterdir()] == [".002"]
    assert download(centre, end="2020-01-02") == [DAY_1, DAY_1]
    assert FILE_1.read_bytes() == centre.data[DAY_1]


def test_retries_back_off(centre):
    offer(centre, [0])
    centre.faults[DAY_1] = [429] * 3
    download(centre, retries=3, wait=0.05)
    assert (np.diff(centre.times[1:]) >= [0.05, 0.1, 0.2]).all()


def test_requests_are_parallel_up_to_the_cap(centre):
    offer(centre, range(9))
    centre.delay = 0.2
    download(centre, end="2020-01-09", connections=3)
    assert centre.most_open == 3


def test_a_service_that_is_down_is_not_asked_for_every_day(centre):
    offer(centre, range(9))
    centre.faults = {key: [503] for key in centre.data}
    with pytest.raises(InputError, match="out of reach"):
        download(centre, end="2020-01-09", connections=1, retries=0)
    assert len(centre.asked) == 1 + 3


def test_the_login_comes_from_the_environment_and_is_written_nowhere(centre, monkeypatch, caplog):
    offer(centre, [0])
    centre.login = "someone", "s3cret-word"
    with pytest.raises(InputError, match=f"access is refused; set or correct {USER}"):
        download(centre)
    monkeypatch.setenv(USER, "someone")
    monkeypatch.setenv(PASSWORD, "s3cret-typo")
    with pytest.raises(InputError, match="access is refused") as refusal:
        download(centre)
    monkeypatch.setenv(PASSWORD, "s3cret-word")
    download(centre)
    assert FILE_1.read_bytes() == centre.data[DAY_1]
    written = b"".join(file.read_bytes() for file in Path().rglob("*") if file.is_file())
    for text in (written.decode("latin-1"), caplog.text, str(refusal.value)):
        assert "s3cret" not in text and "someone" not in text


def test_a_selection_that_fits_nothing_says_what_there_is(centre):
    offer(centre, [0], "XX.AAA..BDH")
    with pytest.raises(InputError, match=r"has nothing for ZZ"):
        download(centre, select="ZZ")
    with pytest.raises(InputError, match=r"no such seismometer.*lists: XX.AAA..BDH"):
        download(centre)


@pytest.mark.parametrize(
    ("waveforms", "message"),
    [
        ({"select": None}, "say which channels"),
        ({"select": "*.*.*.BHZ"}, "whole data centre"),
        ({"select": "XX.A[AB]A"}, r"only \* and \?"),
        ({"fdsn": "http://me:s3cret@127.0.0.1"}, "no user, password"),
        ({"fdsn": "file:///tmp"}, "neither a provider"),
    ],
)
def test_a_bad_request_is_refused_by_the_study(centre, waveforms, message):
    with pytest.raises(InputError, match=message) as refusal:
        load_study(study_file(centre, **waveforms))
    assert "s3cret" not in str(refusal.value)


def test_check_needs_no_archive_and_makes_no_contact(centre):
    findings = Check(study_file(centre, inventory="stations.xml"))
    assert "the stations, and then XX from 2020-01-01" in "\n".join(findings.lines())
    assert findings.ready
    assert centre.asked == []
    assert [file.name for file in Path().iterdir()] == ["study.yaml"]
