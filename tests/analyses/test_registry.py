"""The registry of analyses, and what it takes to add one."""

import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from codaflow.core.errors import SettingError
from codaflow.study.root import Study
from tests.support import COMMAND, ENVIRONMENT, ROOT, write_study


def test_the_manuals_analysis_is_one_folder_and_runs_with_its_figure(tmp_path):
    checkout = tmp_path / "checkout"
    for folder in ("workflow", "scripts", "envs"):
        shutil.copytree(ROOT / folder, checkout / folder)
    shutil.copy(ROOT / "Snakefile", checkout)
    folder = checkout / "workflow/codaflow/analyses/extremes"
    folder.mkdir()
    (folder / "__init__.py").touch()
    manual = (ROOT / "docs/development.md").read_text()
    for name, code in re.findall(r"(?s)```python\n# analyses/extremes/(\w+\.py)\n(.*?)```", manual):
        (folder / name).write_text(code)

    days = pd.date_range("2020-01-01", periods=5)
    pd.DataFrame({"time": days, "head": [3, 1.5, 4, 9.25, 2]}).to_csv(tmp_path / "well.csv", index=False)
    study = {
        "series": {"well": {"file": "well.csv", "column": "head", "unit": "m"}},
        "analyses": {"range": {"type": "extremes", "series": "well"}},
    }
    done = subprocess.run(
        [*COMMAND, "run", write_study(tmp_path, study), "--cores", "1"],
        cwd=tmp_path,
        env=ENVIRONMENT | {"PYTHONPATH": str(checkout / "workflow")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr

    results = tmp_path / "results/study"
    table = pd.read_csv(results / "analyses/range.csv")
    assert table.to_dict("records") == [{"lowest": 1.5, "highest": 9.25}]
    assert (results / "figures/analyses/range.png").stat().st_size > 10_000
    report = (results / "report.html").read_text()
    assert "well lies between 1.5 and 9.25." in done.stdout + done.stderr
    assert "between its lowest and its highest value" in report


def test_the_settings_of_every_analysis_load_without_a_numerical_library():
    code = "import sys, codaflow.study.root; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], env=ENVIRONMENT, capture_output=True, text=True)
    modules = set(done.stdout.split())
    assert {"codaflow.analyses.depth.settings", "codaflow.analyses.ergodicity.settings"} <= modules
    assert not modules & {"numpy", "scipy", "pandas", "xarray", "numba", "matplotlib"}


@pytest.mark.parametrize(
    ("section", "entry", "message"),
    [
        ("analyses", {"type": "spectra"}, "analyses.it: 'spectra' is unknown. Did you mean 'spectrum'?"),
        ("analyses", {"type": "drops"}, "analyses.it: 'drops' is unknown."),
        ("earthquakes", {"type": "noise"}, "earthquakes.it: 'noise' is unknown. Choose from: drops, "),
        ("analyses", {"series": "rain"}, "analyses.it: the key 'type' is required."),
        ("analyses", {"type": "spectrum"}, "analyses.it.series: this key is required."),
        ("analyses", "spectrum", "analyses.it: should be a map of keys and values"),
    ],
)
def test_an_entry_is_parsed_by_a_type_of_its_own_section(section, entry, message):
    with pytest.raises(SettingError, match=re.escape(message)):
        Study.parse({section: {"it": entry}})
