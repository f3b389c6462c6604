"""`make papers-quick`: four small studies in an empty folder. It fails if a rule made no job.

    python -m tests.papers.every_rule [Snakemake's options]

The download rules need a server, and tests/workflow/test_download.py runs them.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from tests.papers.checks import missed_truths, rules_without_a_job, timed_run
from tests.support import ROOT

STUDIES = [Path(__file__).with_name(f"{name}.yaml") for name in ("quakes", "array", "lean", "own")]


def run_every_rule(folder, options=()):
    """Run the studies in a folder, and return what is wrong."""
    for file in (*STUDIES, *map(Path(__file__).with_name, ("curve.csv", "mine.py"))):
        shutil.copy(file, folder)
    problems = []
    for name in (study.stem for study in STUDIES):
        finished, wall, cpu = timed_run(folder, f"{name}.yaml", options)
        print(f"{name}.yaml took {wall:.0f} s, and {cpu:.0f} s of CPU.")
        if not finished:
            return [f"{name}.yaml did not finish"]
        problems += missed_truths(folder / "results" / name)
    rules = [file for file in (ROOT / "workflow" / "rules").glob("*.smk") if file.stem != "download"]
    idle = rules_without_a_job(rules, folder.glob("results/*/logs/**/*.log"))
    return problems + [f"The rule {name} made no job. Add to a study in tests/papers." for name in idle]


if __name__ == "__main__":
    scratch = Path(tempfile.mkdtemp(prefix="codaflow-"))
    if found := run_every_rule(scratch, sys.argv[1:]):
        sys.exit("\n".join([*found, f"The results are kept in {scratch}."]))
    shutil.rmtree(scratch)
    print("Every rule made a job, and every truth is met.")
