"""Running codaflow as a user does, and finding the optional real data."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).resolve().parents[1]
NAMED_DATA = os.environ.get("CODAFLOW_TEST_DATA")
REAL_DATA = Path(NAMED_DATA or ROOT.parent / "shared" / "data").resolve()
COMMAND = [sys.executable, "-m", "codaflow"]
# The second folder keeps every process of a run on loopback.
ENVIRONMENT = {**os.environ, "PYTHONPATH": f"{ROOT / 'workflow'}{os.pathsep}{ROOT / 'tests' / 'offline'}"}


def with_hook(folder, source):
    """An environment in which each Python process runs ``source`` at its start, after the loopback guard."""
    Path(folder).mkdir(exist_ok=True)
    guard = (ROOT / "tests" / "offline" / "sitecustomize.py").read_text()
    (Path(folder) / "sitecustomize.py").write_text(guard + source)
    return {**ENVIRONMENT, "PYTHONPATH": f"{folder}{os.pathsep}{ENVIRONMENT['PYTHONPATH']}"}


def real_data(name):
    """A folder of real records, which are not ours to ship. The test skips only if there are none at all."""
    if not NAMED_DATA and not REAL_DATA.exists():
        pytest.skip(f"there is no real data in {REAL_DATA}; CODAFLOW_TEST_DATA can name another folder")
    if not (REAL_DATA / name).exists():
        pytest.fail(f"the real data set '{name}' is missing from {REAL_DATA}", pytrace=False)
    return REAL_DATA / name


def codaflow(folder, *arguments, succeeds=True):
    """Run the command in a folder and return all that it printed."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], cwd=folder, env=ENVIRONMENT, capture_output=True, text=True
    )
    printed = done.stdout + done.stderr
    assert (done.returncode == 0) == succeeds, printed
    return printed


def write_study(folder, study, name="study.yaml"):
    """Write a study given as YAML text or as a dict."""
    path = Path(folder) / name
    path.write_text(study if isinstance(study, str) else yaml.safe_dump(study, sort_keys=False), "utf-8")
    return path


def run_study(folder, study, *options, succeeds=True):
    """Write study.yaml and run it; unless it has a name, its results are in results/study."""
    return codaflow(folder, "run", write_study(folder, study), *options, succeeds=succeeds)
