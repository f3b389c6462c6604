"""``codaflow status``: the monitors' state, from their results and the time of day."""

import json
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from codaflow.core.errors import InputError, listing
from codaflow.core.times import DAY, iso_of_days
from codaflow.pipeline.running.failures import FailedRun, failed_run
from codaflow.pipeline.running.lock import failure_folder
from codaflow.results.files import read_cache
from codaflow.results.monitor_state import moment, state_lines
from codaflow.results.paths import Paths, results_folder
from codaflow.study.load import load_unready_study
from codaflow.study.root import Study
from codaflow.study.stations import main_result

EXIT_CODES = {"ok": 0, "doubt": 1, "late": 1, "alarm": 2}
_SAME_TIME = 10  # s between files that were copied together


def status(file: Path, now: float | None = None) -> dict[str, Any]:
    """The worst state, and each monitor's own. ``now`` is in seconds since 1970."""
    study = load_unready_study(file)[0]
    if not study.monitors:
        raise InputError(f"{file.name} has no monitors, so nothing is watched. Add that section.")
    failed = failed_run(failure_folder(study.name))
    monitors = {name: _monitor(study, name, now or time.time(), failed) for name in study.monitors}
    worst = max((one["state"] for one in monitors.values()), key=list(EXIT_CODES).index)
    return {
        "study": study.name,
        "synthetic": bool(study.synthetic),
        "state": worst,
        "run_failed_at": iso_of_days(failed.time / DAY) if failed else None,
        "monitors": monitors,
    }


def lines(found: dict[str, Any]) -> Iterator[str]:
    yield f"{found['study']}{' (synthetic)' * found['synthetic']}: {found['state'].upper()}"
    if found["run_failed_at"]:
        yield f"The last run failed, at {moment(found['run_failed_at'])} UTC: see its errors."
    for name, one in found["monitors"].items():
        yield from state_lines(name, one)


def _monitor(study: Study, name: str, now: float, failed: FailedRun | None) -> dict[str, Any]:
    folder = results_folder(study.name)
    paths, entry = Paths(folder), study.monitors[name]
    file = result = Path((paths.by_station("monitors") if entry.each else paths.monitor)(name).json)
    # Snakemake removes a result before it makes it again. The record outlasts a job that is killed then.
    if not (found := read_cache(file) or read_cache(file := Path(paths.monitor_record(name, "state").json))):
        text = f"It has no result in {folder.resolve()}. Run the study from this folder, and read its errors."
        return {"state": "late", "text": text, "last": None, "alarms": []}
    written, late = file.stat().st_mtime, []
    # Results that were cut off at a time long past are a replay, which cannot be late.
    if found["study_end"] and _seconds(found["due"]) < written:
        now = min(now, _seconds(found["study_end"]))
    if min(now, study.period[1]) >= _seconds(found["due"]) and not found["is_late"]:
        late.append(f"No value has come since {(found['last'] or 'the calibration')[:16].replace('T', ' ')}.")
    sources = {
        "measurements": entry.measurements(study),
        "series": entry.forcings(study),
        "events": entry.catalogues(study),
        "models": entry.models(study),
    }
    needed = [main_result(study, paths, section, one) for section, names in sources.items() for one in names]
    if lacking := [one for one in (*needed, str(result)) if not Path(one).exists()]:
        late.append(f"The last run did not make {listing(lacking, 2)}: see its errors.")
    elif failed and str(result) in failed.unfinished:
        late.append("The last run failed before it could renew this result.")
    elif any(Path(one).stat().st_mtime > written + _SAME_TIME for one in needed):
        late.append("Its data are newer than its result: the last run has not finished.")
    if found["settings"] != json.loads(json.dumps(entry.settings())):
        late.append("Its settings have changed since this result: run the study again.")
    if late:
        state = "alarm" if found["state"] == "alarm" else "late"
        told = late if found["state"] == "ok" else [found["text"], *late]
        found |= {"state": state, "text": " ".join(told), "is_late": True}
    return found


def _seconds(iso_time: str) -> float:
    return datetime.fromisoformat(iso_time).timestamp()
