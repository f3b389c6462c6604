"""Tables, weather and catalogues by address, from the study file to what is read."""

import hashlib
import time
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from codaflow.core.errors import InputError
from codaflow.core.times import DAY, day_number
from codaflow.io.download.catalogue import parse_events
from codaflow.io.download.tables import fetch_tables
from codaflow.io.download.transport import Transport
from codaflow.io.download.weather import weather_archive
from codaflow.io.tables.events import read_events
from codaflow.io.tables.series import read_series
from codaflow.pipeline.planning.download import Downloads
from codaflow.pipeline.planning.plan import Plan
from codaflow.results.fetched import read_note
from codaflow.study.load import load_study
from tests.io.download.table_server import TableServer
from tests.support import real_data, write_study

STAGE = b"date,stage (m)\n2020-01-01,1.25\n2020-01-02,1.50\n2020-01-03,1.75\n"
PERIOD = {"start": "2020-01-01", "end": "2020-01-10"}
SERVICES = {"open-meteo": "", "nasa-power": "/api/temporal"}


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("codaflow.pipeline.planning.addresses.LEAD_DAYS", 3)
    with TableServer() as server:
        server.files["/stage.csv"] = STAGE
        yield server


@pytest.fixture
def set_today(monkeypatch):
    return lambda day: monkeypatch.setattr(time, "time", lambda: (day_number(day) + 0.5) * DAY)


def fetched(given, forced=False):
    """The study once its downloads are done, and what the user is told."""
    study = load_study(write_study(".", given))
    downloads = Downloads.of(Plan(study), again_today=True, forced=forced)
    lines = fetch_tables(downloads.due_tables, Transport(retries=0, wait=0, timeout=10))["lines"]
    return study, "\n".join(lines)


def stage(server, **keys):
    return {"series": {"stage": {"url": f"{server.url}/stage.csv", **keys}}}


def weather(server, service="open-meteo", **keys):
    entry = {"weather": server.url + SERVICES[service], "variable": "rain", "at": [28, 86]}
    return {"series": {"w": entry | keys}}


def quakes(server, **keys):
    return {"events": {"quakes": {"fdsn": server.url, "min_magnitude": 4, **keys}}}


def test_a_table_is_fetched_once_and_the_report_says_from_where(server):
    given = stage(server, sha256=hashlib.sha256(STAGE).hexdigest().upper(), instead_of="the paper's gauge")
    study, _ = fetched(given)
    series, report = read_series(study.series["stage"], "stage")
    assert series["value"].values.tolist() == [1.25, 1.5, 1.75]
    said = " ".join(report["assumptions"])
    assert f"fetched from {server.url}/stage.csv on 20" in said
    assert "substitute for the paper's gauge" in said
    assert fetched(given, forced=True)[1] == ""
    assert len(server.asked) == 1


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (404, "404, Not Found"),
        ("html", "a web page"),
        ("cut", "cut off"),
        ("cut silently", "cut off"),
        ("cut between rows", "cut off|only the start"),
        ((200, "Service is down\n"), "cannot be read|no table"),
        ((200, ""), "empty"),
    ],
)
@pytest.mark.parametrize("kind", ["url", *SERVICES])
def test_a_bad_answer_is_named_and_replaces_no_good_copy(server, kind, fault, words):
    given = PERIOD | (stage(server) if kind == "url" else weather(server, kind))
    (entry,) = fetched(given)[0].series.values()
    good, note = Path(entry.file).read_bytes(), read_note(entry.file)
    server.faults = [fault]
    with pytest.raises(InputError, match=f"series.(stage|w): .*({words}).*copy is unchanged"):
        fetched(given | {"end": "2020-01-20"}, forced=True)
    assert (Path(entry.file).read_bytes(), read_note(entry.file)) == (good, note)


@pytest.mark.parametrize(
    ("fault", "words"),
    [(404, "404, Not Found"), ("html", "a web page"), ("cut", "cut off"), ("cut silently", "cut off")],
)
def test_a_bad_answer_replaces_no_good_catalogue(server, fault, words):
    server.events = [(datetime(2020, 1, day), 28, 86, 5.0, "earthquake") for day in (2, 15)]
    copy = Path(fetched(PERIOD | quakes(server))[0].events["quakes"].file)
    good, server.faults = copy.read_bytes(), [fault]
    with pytest.raises(InputError, match=f"events.quakes: .*{words}.*copy is unchanged"):
        fetched(PERIOD | quakes(server) | {"end": "2020-01-20"})
    assert copy.read_bytes() == good


def test_a_wrong_checksum_stores_nothing_and_lets_no_other_table_be_read(server):
    with pytest.raises(InputError, match=f"checksum is {hashlib.sha256(STAGE).hexdigest()}"):
        fetched(stage(server, sha256="a" * 64))
    assert not Path("fetched").exists()
    copy = Path(fetched(stage(server))[0].series["stage"].file)
    server.files["/stage.csv"] = STAGE.replace(b"1.25", b"9.25")
    with pytest.raises(InputError, match="checksum"):
        fetched(stage(server, sha256="a" * 64))
    assert copy.read_bytes() == STAGE
    with pytest.raises(InputError, match="checksum"):
        read_series(load_study("study.yaml").series["stage"])


def test_a_study_without_an_end_renews_its_table_daily_and_runs_without_a_network(server, set_today):
    set_today("2020-01-04")
    copy = Path(fetched(stage(server))[0].series["stage"].file)
    server.files["/stage.csv"] += b"2020-01-04,2.0\n"
    fetched(stage(server))
    assert copy.read_bytes() == STAGE
    set_today("2020-01-05")
    server.faults = [503]
    assert "Warning" in fetched(stage(server))[1]
    assert fetched(stage(server))[1] == ""
    set_today("2020-01-06")
    fetched(stage(server))
    assert copy.read_bytes() == server.files["/stage.csv"]
    assert len(server.asked) == 3


@pytest.mark.parametrize("service", SERVICES)
def test_rain_falls_in_its_own_hour_and_day(server, service):
    storm = datetime(2020, 1, 4, 23)
    server.weather = lambda _, __, time: 7.0 * (time == storm)
    for step, start in (("1h", storm), ("1d", datetime(2020, 1, 4))):
        study, _ = fetched(PERIOD | weather(server, service, step=step))
        series, report = read_series(study.series["w"], "w")
        assert series["value"].sel(time=start) == series["value"].sum() == 7
        assert series["value"].notnull().all()
        assert str(series["time"].values[-1]).startswith("2020-01-10")
        assert any("not a gauge" in text for text in report["assumptions"])


@pytest.mark.parametrize("service", SERVICES)
@pytest.mark.parametrize(
    ("variable", "value", "unit"),
    [("temperature", 14, "degC"), ("pressure", 950, "hPa"), ("humidity", 0.6, "1"), ("wind", 5, "m/s")],
)
def test_both_services_give_the_same_units(server, service, variable, value, unit):
    study, _ = fetched(PERIOD | weather(server, service, variable=variable))
    series, _ = read_series(study.series["w"], "w")
    np.testing.assert_allclose(series["value"], value)
    assert series["value"].units == unit


@pytest.mark.parametrize("service", SERVICES)
def test_a_nightly_study_asks_only_for_the_latest_days(server, set_today, service):
    given = {"start": "2020-01-01"} | weather(server, service)
    for today, ends in (("2020-03-01", datetime(2020, 2, 25)), ("2020-03-03", datetime(2020, 2, 27))):
        set_today(today)
        server.weather_ends = ends
        series, _ = read_series(fetched(given)[0].series["w"], "w")
        assert series["time"].values[-1] == np.datetime64(ends - timedelta(days=1))
        np.testing.assert_allclose(series["value"], series["time"].dt.day)
        fetched(given)
    starts = [query.get("start_date", query.get("start")).replace("-", "") for _, query in server.asked]
    assert starts == ["20191229", "20200221"]


def test_a_rivers_discharge_comes_from_the_flood_service_and_is_no_gauge(server):
    study, _ = fetched(PERIOD | weather(server, variable="discharge"))
    series, report = read_series(study.series["w"], "stage")
    assert set(series["value"].values) == {30} and series["value"].units == "m3/s"
    assert [path for path, _ in server.asked] == ["/v1/flood"]
    assert any("no gauge" in text for text in report["assumptions"])


def test_another_period_gives_the_table_of_a_fresh_run_and_repeats_no_request(server):
    copy = Path(fetched(PERIOD | weather(server))[0].series["w"].file)
    whole = copy.read_text()
    fetched({"start": "2020-01-06", "end": "2020-01-07"} | weather(server))
    assert [line[:10] for line in copy.read_text().splitlines()[1::4]] == ["2020-01-03", "2020-01-07"]
    fetched(PERIOD | weather(server))
    assert copy.read_text() == whole
    assert len(server.asked) == 1


def test_a_service_says_why_it_refuses(server):
    server.faults = [(429, '{"error": true, "reason": "Daily API request limit exceeded."}')]
    with pytest.raises(InputError, match=r"429.*Daily API request limit exceeded.*pause"):
        fetched(PERIOD | weather(server))


@pytest.mark.parametrize("too_many", [400, 413, None])
def test_a_catalogue_is_whole_whatever_the_services_limit(server, too_many):
    times = [datetime(2020, 1, 1) + timedelta(hours=7 * number, seconds=0.25) for number in range(34)]
    server.events = [(time, 28, 86, 5.0, "earthquake") for time in times]
    server.events += [
        (datetime(2020, 1, 2), 28, 86, 3.0, "earthquake"),
        (datetime(2020, 1, 3), 30, 86, 6.0, "earthquake"),
        (datetime(2020, 1, 4), 28, 86, 6.0, "not existing"),
        (datetime(2020, 1, 11), 28, 86, 6.0, "earthquake"),
    ]
    server.most_events, server.too_many = 10, too_many
    given = PERIOD | quakes(server, within={"latitude": 28, "longitude": 86, "distance": "100km"})
    events, _ = read_events(fetched(given)[0].events["quakes"])
    assert events["time"].values.tolist() == np.array(times, events["time"].dtype).tolist()
    assert set(events["depth"].values) == {10_000}


def test_a_nightly_catalogue_takes_new_and_revised_events(server, set_today):
    given = {"start": "2020-01-01"} | quakes(server)
    old, recent = datetime(2020, 1, 5), datetime(2020, 5, 30)
    server.events = [(old, 28, 86, 5.0, ""), (recent, 28, 86, 5.5, "")]
    set_today("2020-06-01")
    fetched(given)
    server.events = [
        (recent + timedelta(seconds=2), 28, 86, 5.7, ""),
        (datetime(2020, 6, 2), 28, 86, 4.1, ""),
    ]
    set_today("2020-06-02")
    events, _ = read_events(fetched(given)[0].events["quakes"])
    assert events["magnitude"].values.tolist() == [5.0, 5.7, 4.1]


def test_an_empty_catalogue_is_an_error_unless_the_study_lists_events(server):
    with pytest.raises(InputError, match="no such event from 2020-01-01 to 2020-01-10"):
        fetched(PERIOD | quakes(server))
    study, _ = fetched(PERIOD | quakes(server, list=[{"time": "2020-01-02", "magnitude": 6}]))
    assert read_events(study.events["quakes"])[0].sizes["event"] == 1


def test_gauges_share_an_address_or_have_their_own_table(server):
    Path("own.csv").write_bytes(STAGE.replace(b",1.", b",3."))
    given = stage(
        server, sha256=hashlib.sha256(STAGE).hexdigest(), gauges=[{"column": 2}, {"file": "own.csv"}]
    )
    assert read_series(fetched(given)[0].series["stage"])[0]["value"].values.tolist() == [2.25, 2.5, 2.75]


def test_a_file_replaces_an_inherited_address(server):
    Path("own.csv").write_bytes(STAGE)
    write_study(".", PERIOD | weather(server, instead_of="a gauge"), "base.yaml")
    study, _ = fetched({"extends": "base.yaml", "series": {"w": {"file": "own.csv"}}})
    assert (study.series["w"].weather, study.series["w"].instead_of, server.asked) == (None, None, [])


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"url": "ftp://127.0.0.1/a.csv"}, "starts with https://"),
        ({"url": "http://me:secret@127.0.0.1/a.csv"}, "no password"),
        ({"url": "http://127.0.0.1/a.csv?apikey=secret"}, "no password"),
        ({"url": "http://127.0.0.1/a.csv", "file": "a.csv"}, "Remove one"),
        ({"url": "http://127.0.0.1/a.csv", "sha256": "abc"}, "64 digits"),
        ({"weather": "open-mateo", "variable": "rain", "at": [1, 2]}, "Did you mean 'open-meteo'"),
        ({"weather": "http://127.0.0.1", "variable": "rain"}, "at: this key is required"),
        ({"weather": "http://127.0.0.1", "variable": "rain", "at": [99, 2]}, "90"),
        ({"weather": "http://127.0.0.1", "variable": "rain", "at": [1, 2], "unit": "inch"}, "brings its own"),
        ({"weather": "http://127.0.0.1", "variable": "rain", "at": [1, 2]}, "Add 'start'"),
    ],
)
def test_a_wrong_entry_is_refused_before_any_contact(server, entry, words):
    with pytest.raises(InputError, match=words) as refusal:
        Downloads.of(Plan(load_study(write_study(".", {"series": {"a": entry}}))), again_today=True)
    assert "secret" not in str(refusal.value)


def test_real_answers_are_read(server):
    def parsed(service, pattern, **keys):
        study = load_study(write_study(".", PERIOD | weather(server, service, **keys)))
        (table,) = Downloads.of(Plan(study), again_today=True).tables
        (file,) = real_data("tables").glob(pattern)
        return weather_archive(table, None).parse(file.read_text("utf-8"))

    assert parsed("nasa-power", "POWER*")[0] == (datetime(2013, 1, 1), 11.31)
    assert parsed("nasa-power", "POWER*", variable="pressure")[0][1] == pytest.approx(1003.7)
    assert parsed("open-meteo", "open-meteo*", step="1h")[5] == (datetime(2024, 11, 14, 5), 0.2)
    assert len(parse_events((real_data("tables") / "fdsn_events.txt").read_text())) == 2
