"""The example of docs/plugins.md, as a user runs it."""

import json
import re

import numpy as np
import pandas as pd

from tests.support import ROOT, codaflow, write_study

PAGE = (ROOT / "docs/plugins.md").read_text("utf-8")
CODE, STUDY = (re.search(rf"(?ms)^```{kind}\n(.*?)^```", PAGE)[1] for kind in ("python", "yaml"))


def test_the_example_is_short_and_is_the_study_that_other_tests_run():
    assert len(CODE.splitlines()) < 40
    assert [(ROOT / "tests/papers" / name).read_text() for name in ("mine.py", "own.yaml")] == [CODE, STUDY]


def test_the_example_runs_and_an_edit_redoes_only_the_jobs_of_that_file(tmp_path):
    (tmp_path / "mine.py").write_text(CODE)
    write_study(tmp_path, STUDY)
    results = tmp_path / "results/study"
    codaflow(tmp_path, "run", "study.yaml", "--cores", 1)
    assert {"ice.memory", "ice.sensitivity"} <= set(
        json.loads((results / "models/site.json").read_text())["parameters"]
    )
    residual = pd.read_csv(results / "models/site.csv")["residual"]
    scatter = pd.read_csv(results / "analyses/scatter.csv")["scatter_percent"]
    np.testing.assert_allclose(scatter, 100 * residual.rolling(20, min_periods=10).std(), rtol=1e-6)
    assert "The scatter of dv/v in a moving window." in (results / "report.html").read_text("utf-8")

    made = {file: file.stat().st_mtime_ns for file in results.rglob("*.nc") if "index" not in file.parts}
    other = "from codaflow import plugin\n@plugin.analysis\ndef broken(dvv):\n    return 1 / 0\n"
    (tmp_path / "other.py").write_text(other)
    write_study(
        tmp_path, STUDY.replace("[mine.py]", "[mine.py, other.py]") + "  more: {type: broken, dvv: air}"
    )
    assert "mine.py: term frost, step soft_clip, analysis my_statistic" in codaflow(
        tmp_path, "check", "study.yaml"
    )
    targets = ["results/study/analyses/more.csv", "results/study/analyses/scatter.csv", "--cores", 1]
    printed = codaflow(tmp_path, "run", "study.yaml", *targets, succeeds=False)
    assert "other.py, line 4: the analysis 'broken' failed: ZeroDivisionError" in printed
    assert "Traceback" not in printed + (results / "logs/run_own_analysis/more.log").read_text()
    assert {file: file.stat().st_mtime_ns for file in made} == made

    (tmp_path / "mine.py").write_text(CODE.replace("np.tanh", "np.arctan"))
    before = (results / "dvv/daily.csv").read_text()
    codaflow(tmp_path, "run", "study.yaml", *targets[1:])
    redone = {file.relative_to(results).parts[0] for file in made if file.stat().st_mtime_ns != made[file]}
    assert {"correlations", "dvv", "models", "analyses"} <= redone and not {"series", "synthetic"} & redone
    assert (results / "dvv/daily.csv").read_text() != before
