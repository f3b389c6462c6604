"""A check of the verdict is one file and one line."""

import json
import re
import shutil
import subprocess
import sys

from tests.support import ENVIRONMENT, ROOT

MEASURE_WITH_GAPS = """
import json
from tests.measure.field import Field, measured

data = Field(days=30, windows=6, steps="smooth").correlations(0)
sparse = data.where(data.time.isin(data.time[::3]))
results = [measured(data)[0], measured(sparse)[0], measured(sparse, accept="gaps")[0]]
print(json.dumps([[result.verdict, json.loads(result.doubts)] for result in results]))
"""


def test_the_manuals_example_adds_a_check_to_a_copy_of_the_package(tmp_path):
    package = shutil.copytree(ROOT / "workflow/codaflow", tmp_path / "codaflow")
    section = (ROOT / "docs/development.md").read_text().split("## Adding a check to the verdict")[1]
    (package / "measure/verdict/checks/gaps.py").write_text(
        re.search(r"```python\n(.*?)```", section, re.S)[1]
    )
    settings = package / "study/measurements.py"
    settings.write_text(settings.read_text().replace('    "unlinked",\n', '    "unlinked",\n    "gaps",\n'))

    environment = ENVIRONMENT | {"PYTHONPATH": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", MEASURE_WITH_GAPS], cwd=ROOT, env=environment)

    complete, (verdict, (doubt,)), accepted = json.loads(printed)
    assert complete == accepted == ["sound", []]
    assert (verdict, doubt["cause"]) == ("doubtful", "gaps")
    assert (
        doubt["text"]
        == "Only 33 % of the stacks from 2020-01-01 to 2020-01-28 have data. Lengthen the stack."
    )
