"""`make papers-quick`: five small studies in an empty folder.

    python -m tests.papers.every_rule [--renew] [--keep FOLDER] [Snakemake's options]

It fails if a rule made no job, or if a rule's results have changed and its version has not.
The download rules need a server, and tests/workflow/test_download.py runs them.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import yaml

from tests.networks.synthetic import write_network
from tests.papers.checks import missed_truths, rules_without_a_job, timed_run
from tests.promises.versions.check import check, describe_run
from tests.support import ROOT

STUDIES = [Path(__file__).with_name(f"{name}.yaml") for name in ("quakes", "array", "lean", "own", "network")]
# Targets for the rules that run only on request.
OF_ONE_STATION = ("models/weather/S000/fit", "comparisons/which/S000", "monitors/watch/S000")
REQUESTED = {"network": ["all", *(f"results/network/figures/{name}.png" for name in OF_ONE_STATION)]}


def run_every_rule(folder, options=(), renew=False):
    """Run the studies in a folder, and return what is wrong. ``renew`` stores the results' fingerprints."""
    for file in (*STUDIES, *map(Path(__file__).with_name, ("curve.csv", "mine.py"))):
        shutil.copy(file, folder)
    write_network(folder, 3, 900)
    problems = []
    for name in (study.stem for study in STUDIES):
        finished, wall, cpu = timed_run(folder, f"{name}.yaml", [*REQUESTED.get(name, ()), *options])
        print(f"{name}.yaml took {wall:.0f} s, and {cpu:.0f} s of CPU.")
        if not finished:
            return [f"{name}.yaml did not finish"]
        if "truths" in yaml.safe_load((folder / f"{name}.yaml").read_text("utf-8")):
            problems += missed_truths(folder / "results" / name)
    rules = [file for file in (ROOT / "workflow" / "rules").glob("*.smk") if file.stem != "download"]
    idle = rules_without_a_job(rules, folder.glob("results/*/logs/**/*.log"))
    problems += [f"The rule {name} made no job. Add to a study in tests/papers." for name in idle]
    return problems + check(describe_run([folder / study.name for study in STUDIES]), renew=renew)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("--renew", action="store_true", help="store the results' fingerprints")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="run in this new folder, and keep it")
    given, options = parser.parse_known_args()
    if given.keep and given.keep.exists():
        parser.error(f"{given.keep} exists. Name a new folder, so that every job is run.")
    folder = (given.keep or Path(tempfile.mkdtemp(prefix="codaflow-"))).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    problems = run_every_rule(folder, options, given.renew)
    if problems:
        sys.exit("\n".join([*problems, f"The results are kept in {folder}."]))
    if not given.keep:
        shutil.rmtree(folder)
    print("Every rule made a job, every truth is met, and no result has changed without a version.")


if __name__ == "__main__":
    main()
