"""Two monitors of tables, night after night, as cron would run them."""

import json
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from codaflow.commands.status import status
from tests.monitors.sites import date, monsoon, noise, times
from tests.support import COMMAND, ENVIRONMENT, codaflow, write_study

DAYS, DROP = 800, 790
STUDY = f"""
measurements:
  daily: {{file: dvv.csv, unit: fraction}}
series:
  rain: {{file: rain.csv, unit: mm}}
models:
  weather:
    measurement: daily
    fit: {{end: {date(729)}}}
    terms:
      water: {{type: reservoir, forcing: rain}}
monitors:
  summit: {{measurement: daily, model: weather, start: {date(730)}, false_alarm_every: 20y}}
  plain: {{measurement: daily, start: {date(730)}}}
"""
FROM_WAVEFORMS = """
start: 2019-01-01
end: 2019-03-10
days_per_job: 100
synthetic:
  seed: 1
  stations: {A: [0, 0]}
  components: Z
  sampling_rate: 20
  record: 10min
  dvv:
    fall: {type: step, time: 2019-03-05, size: -2%}
correlations:
  noise: {pairs: [auto], sampling_rate: 20, band: [2, 6], window: 5min, max_lag: 10s}
measurements:
  daily: {correlation: noise, coda: [1s, 7s], max_change: 5%, reference: {start: 2019-01-01, end: 2019-01-20}}
monitors:
  both: {measurement: daily, start: 2019-02-25}
  rise: {measurement: daily, start: 2019-02-25, direction: rise, decorrelation: false, false_alarm_every: 99y}
"""


def told(folder, *options):
    done = subprocess.run(
        [*COMMAND, "status", *options], cwd=folder, env=ENVIRONMENT, capture_output=True, text=True
    )
    return done.returncode, done.stdout


def test_from_a_quiet_night_to_an_alarm_that_outlasts_missing_weather(tmp_path, monkeypatch):
    draw = np.random.default_rng(0)
    rain, signal = monsoon(DAYS, draw)
    dvv = pd.Series(signal + noise("normal", DAYS, draw) - 0.01 * (np.arange(DAYS) >= DROP), times(DAYS))
    monitors = tmp_path / "results/study/monitors"
    monkeypatch.chdir(tmp_path)

    def night(days, *targets, succeeds=True):
        dvv[:days].rename("dvv").to_csv("dvv.csv", index_label="time")
        rain[: 730 + days].rename("rain").to_csv("rain.csv", index_label="time")
        if not succeeds:
            Path("rain.csv").unlink()
        file = write_study(tmp_path, f"end: {date(days - 1)}{STUDY}")
        return codaflow(tmp_path, "run", file, *targets, "--cores", "1", succeeds=succeeds)

    both = [f"results/study/monitors/{name}.csv" for name in ("summit", "plain")]
    night(DROP, *both)
    earlier = (monitors / "summit.csv").read_text()
    assert earlier.startswith(f"time,dvv,expected,score,alarm\n{date(730)}T00:00:00Z,")
    assert told(tmp_path, "--quiet") == (0, "") and told(tmp_path, "--quite")[0] == 1
    write_study(tmp_path, f"end: {date(DROP - 1)}{STUDY}".replace("20y", "3y"))
    assert "settings have changed" in told(tmp_path)[1]
    write_study(tmp_path, "monitors: 3")
    assert '"state": "late"' in told(tmp_path, "--json")[1]
    # The same results of a study without an end, once the nightly run has stopped.
    state = json.loads((record := monitors / "summit.json").read_text())
    record.write_text(json.dumps(state | {"study_end": None}))
    assert status(write_study(tmp_path, STUDY, "study.yaml"), time.time())["state"] == "late"

    assert "summit: ALARM" in night(DAYS - 2, both[0])
    assert (monitors / "summit.csv").read_text().startswith(earlier)

    assert "rain.csv: cannot read it" in night(DAYS, *both, succeeds=False)
    (monitors / "summit.json").unlink()  # as a kill would leave it
    code, printed = told(tmp_path, "--json")
    found = json.loads(printed)["monitors"]
    assert code == 2 and found["summit"]["alarms"][-1]["onset"][:10] == date(DROP)
    assert "did not make results/study/series/rain.nc" in found["summit"]["text"]
    assert found["plain"]["last"][:10] == date(DAYS - 1)


@pytest.mark.slow
def test_the_status_tells_of_a_failed_run_during_an_alarm(tmp_path):
    def run(*options, succeeds=True):
        targets = [f"results/study/monitors/{name}.csv" for name in ("both", "rise")]
        codaflow(tmp_path, "run", "study.yaml", *targets, "--cores", "1", *options, succeeds=succeeds)
        code, printed = told(tmp_path)
        assert code == 2
        return printed

    write_study(tmp_path, FROM_WAVEFORMS)
    assert "failed" not in run()

    # The run is refused before any job, since one station cannot meet the quorum.
    write_study(tmp_path, FROM_WAVEFORMS + "  two: {measurement: daily, start: 2019-02-25, quorum: 2}")
    assert "failed" not in run("--dry-run", succeeds=False)
    printed = run(succeeds=False)
    assert "The last run failed, at" in printed and "rise: OK" in printed

    # A job far upstream fails, since it cannot write its log. The earlier dv/v stays.
    write_study(tmp_path, FROM_WAVEFORMS)
    shutil.rmtree(logs := tmp_path / "results/study/logs/correlate_days")
    logs.touch()
    printed = run("--forcerun", "correlate_days", succeeds=False)
    assert "The last run failed, at" in printed and "rise: LATE. The last run failed before" in printed

    logs.unlink()
    assert "failed" not in run()
