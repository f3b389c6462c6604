import subprocess
import sys
from datetime import datetime

import pandas as pd
import pytest

from tests.io.download.server import DataCentre
from tests.io.download.table_server import TableServer
from tests.small_archive import CHANNEL, FIRST, TARGET, records, small_study
from tests.support import ENVIRONMENT, ROOT, codaflow, run_study, write_study


def test_one_command_downloads_and_analyses(tmp_path, monkeypatch):
    monkeypatch.setitem(ENVIRONMENT, "no_proxy", "127.0.0.1")
    with DataCentre() as centre:
        centre.epochs[CHANNEL] = FIRST, None
        for day in (0, 1, 3):
            centre.data[CHANNEL, f"2020-01-0{day + 1}"] = records(CHANNEL, FIRST + 86_400 * day)
        centre.faults[CHANNEL, "2020-01-02"] = [500, "cut"]
        study = small_study("sds", fdsn=centre.url, select="XX.AAA", download={"retries": 1, "wait": "0s"})
        study |= {"start": "2020-01-01", "end": "2020-01-04"}

        assert "download_days 1" in run_study(tmp_path, study, "-n")
        assert centre.asked == []
        assert not (tmp_path / "sds").exists()

        printed = run_study(tmp_path, study, TARGET, "--cores", 1, succeeds=False)
        assert "did not deliver XX.AAA..BHZ 2020-01-02 (the answer is cut off)" in printed
        assert "2 of 4 intervals have a dv/v" in printed
        assert "Traceback" not in printed

        centre.asked.clear()
        plain = [
            sys.executable,
            "-m",
            "snakemake",
            "-s",
            ROOT / "Snakefile",
            "--configfile",
            "study.yaml",
            "-c1",
        ]
        done = subprocess.run(
            plain, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True, check=True
        )
        assert "1 downloaded" in done.stderr
        assert "give the same command again" in done.stderr
        assert "3 of 4 intervals have a dv/v" in run_study(tmp_path, study, TARGET, "--cores", 1)
        assert centre.asked == [(CHANNEL, "2020-01-02")]


def test_one_job_at_a_time_asks_the_data_centre(tmp_path, monkeypatch):
    monkeypatch.setitem(ENVIRONMENT, "no_proxy", "127.0.0.1")
    with DataCentre() as centre:
        centre.epochs[CHANNEL], centre.delay = (FIRST, None), 1
        study = small_study("sds", fdsn=centre.url, select="XX.AAA", download={"connections": 1})
        study |= {"start": "2020-01-18", "end": "2020-01-19"}  # the last and the first day of a block
        assert "download_days 2" in run_study(tmp_path, study, "--cores", 2, "--config", "phase=download")
    assert len(centre.asked) == 1 + 2 and centre.most_open == 1


@pytest.mark.slow
def test_tables_by_address_are_fetched_once_and_then_need_no_server(tmp_path, monkeypatch):
    monkeypatch.setitem(ENVIRONMENT, "no_proxy", "127.0.0.1")
    targets = [f"results/study/{name}.csv" for name in ("series/air", "series/stage", "events/quakes")]
    with DataCentre() as centre, TableServer() as server:
        centre.epochs[CHANNEL] = FIRST, None
        centre.data[CHANNEL, "2020-01-01"] = records(CHANNEL, FIRST)
        centre.edit_xml = lambda xml: xml.replace(b"</Depth>", b"</Depth><SampleRate>1e4</SampleRate>")
        server.events = [(datetime(2020, 1, 1, 6), 10, 20, 5.5, "earthquake")]
        study = small_study("sds", fdsn=centre.url, select="XX.AAA", download={"retries": 0}) | {
            "start": "2020-01-01",
            "end": "2020-01-01",
            "series": {
                "air": {"weather": server.url, "variable": "temperature", "at": "XX.AAA"},
                "stage": {"url": f"{server.url}/stage.csv"},
            },
            "events": {"quakes": {"fdsn": server.url, "min_magnitude": 5}},
        }
        assert "still to fetch" in codaflow(tmp_path, "check", write_study(tmp_path, study))
        assert server.asked == []

        printed = run_study(tmp_path, study, *targets, "--cores", 1, succeeds=False)
        assert f"series.stage: {server.url}/stage.csv did not deliver the table: it answers 404" in printed
        assert "Traceback" not in printed
        assert "The download is roughly 1.3 GB" in printed

        server.asked.clear()
        server.files["/stage.csv"] = b"date,stage (m)\n2020-01-01,1.25\n2020-01-02,1.5\n"
        assert "ERA5" in run_study(tmp_path, study, *targets, "--cores", 1)
        assert server.asked == [("/stage.csv", {})]
    assert set(pd.read_csv(tmp_path / targets[0])["value"]) == {5}  # half the station's latitude
    assert "Nothing to be done" in run_study(tmp_path, study, *targets, "--cores", 1)
