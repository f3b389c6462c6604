"""Keep a release's results and interface, for the tests of this folder to hold later code to.

    python -m tests.promises.keep CHECKOUT

CHECKOUT is a clone at the released commit, and this Python must have its dependencies. The files go to
``releases/<commit>/``; then add the commit to ``RELEASES`` in ``released.py``. Never write the files of an
earlier release again. Releases share a study's new run, so add a study rather than change one.
"""

import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from tests.promises.released import EXACT_TIME, FOLDER, planned, rule_names
from tests.support import COMMAND, ROOT

STUDIES = Path(__file__).with_name("studies")
# Results and Snakemake's records hold the absolute paths of a study's inputs.
WORK = Path(tempfile.gettempdir()) / "codaflow-release"
INPUT_TIME = 1_600_000_000  # a whole second, since records hold it to the nanosecond and tar does not
RUN_TIME = 1_610_000_000
LEFT_OUT = {"figures", "captions", "logs", "log", "report.html", "explore.html", "sds"}


def write_tables(folder):
    """Three years of synthetic rain, dv/v and GNSS positions, every ten days."""
    random, days = np.random.default_rng(1), np.arange(0, 1100, 10)
    dates = pd.Timestamp("2017-01-01") + pd.to_timedelta(days, "D")
    rain = random.exponential(30, len(days)) * (1.2 + np.sin(2 * np.pi * days / 365))
    water = np.convolve(rain, 0.8 ** np.arange(len(days)))[: len(days)]
    damage = np.where(days >= 790, np.exp((790 - days) / 100), 0)
    dvv = -0.001 * water - 0.2 * damage + random.normal(0, 0.01, len(days))
    pd.DataFrame({"time": dates, "dvv": dvv, "rain": rain}).round({"dvv": 4, "rain": 1}).to_csv(
        folder / "table.csv", index=False
    )
    stations = [
        pd.DataFrame(random.normal(0, 0.3, (len(days), 3)), columns=["east", "north", "up"])
        .add(np.outer(water, [pull, 0, 0.01]))
        .round(2)
        .assign(time=dates, station=name)
        for name, pull in (("EAST", 0.01), ("WEST", -0.01))
    ]
    pd.concat(stations).to_csv(folder / "gnss.csv", index=False)


def give_inputs(name, folder):
    folder.mkdir()
    shutil.copy(STUDIES / f"{name}.yaml", folder)
    if name == "network":
        generated = WORK / "recordings/results/recordings/synthetic"
        shutil.copytree(generated / "sds", folder / "archive")
        shutil.copy(generated / "stations.xml", folder)
    if name == "tables":
        shutil.copytree(WORK / "network/results/network/exports/stacks", folder / "stacks")
        write_tables(folder)
    if name == "array":
        shutil.copy(ROOT / "tests/papers/curve.csv", folder)
    for file in folder.rglob("*"):
        os.utime(file, (INPUT_TIME, INPUT_TIME))


def is_finished_part(path):
    """A release knows its finished parts by their exact times. No rule has them as an input."""
    return Path(path).match("parts/*/*/????-??-??.nc")


def move_to_past(folder, seconds):
    """Snakemake refuses inputs from the future, which these would be on a machine whose clock is behind."""
    for file in (folder / ".snakemake/metadata").iterdir():
        record = json.loads(file.read_text())
        record |= {key: record[key] - seconds for key in ("starttime", "endtime") if record.get(key)}
        file.write_text(json.dumps(record))
    # All times are read first, because hard links share theirs.
    times = {file: file.stat().st_mtime for file in (folder / "results").rglob("*")}
    for file, changed in times.items():
        if not is_finished_part(file):
            os.utime(file, (changed - seconds,) * 2)


def pack(folder, target, left_out=()):
    def anonymous(member):
        member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
        if is_finished_part(member.name):
            member.pax_headers[EXACT_TIME] = str((folder / member.name).stat().st_mtime_ns)
        return None if Path(member.name).name in left_out else member

    with tarfile.open(target, "w:xz", preset=9) as packed:
        for path in sorted(folder.iterdir()):
            packed.add(path, path.name, filter=anonymous)


def write_json(target, entries):
    """An entry a line."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    target.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def keep(checkout):
    def output(*words, folder):
        environment = {**os.environ, "PYTHONPATH": str(checkout / "workflow")}
        return subprocess.check_output(words, cwd=folder, env=environment, text=True)

    target = FOLDER / output("git", "rev-parse", "--short=7", "HEAD", folder=checkout).strip()
    target.mkdir(parents=True)
    WORK.mkdir()
    parts = json.loads(output(sys.executable, "-m", "tests.promises.interface", folder=ROOT))
    parts |= {"rules": {}, "paths": {}}
    for name in ("recordings", "network", "tables", "quakes", "array", "watch", "lean"):
        folder, run = WORK / name, [*COMMAND, "run", f"{name}.yaml", "--cores", "1"]
        give_inputs(name, folder)
        started = time.time()
        output(*run, folder=folder)
        if name != "recordings":
            parts["rules"][name] = rule_names(output(*run, "--list-rules", folder=folder))
            parts["paths"][name] = sorted(planned(output(*run, "--summary", folder=folder)))
            move_to_past(folder, int(started) - RUN_TIME)
            pack(folder, target / f"{name}.tar.xz", LEFT_OUT)
    pack(checkout / "config", target / "shipped.tar.xz", {"README.md"})
    for part, entries in parts.items():
        write_json(target / f"{part}.json", entries)
    shutil.rmtree(WORK)


if __name__ == "__main__":
    keep(Path(sys.argv[1]).resolve())
