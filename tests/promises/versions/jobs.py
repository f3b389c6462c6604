"""The jobs of a study, as Snakemake plans them: ``python -m tests.promises.versions.jobs STUDY TARGET``."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from tests.support import ENVIRONMENT, ROOT


class Job(NamedTuple):
    """Paths start with ``results/``."""

    rule: str
    version: object
    inputs: list[str]
    outputs: list[str]
    params: str  # as text, which names any files that the job reads beside its inputs


def jobs_of(study):
    """Plan the study in its own folder, in another process. No job is run."""
    environment = {**ENVIRONMENT, "PYTHONPATH": f"{ROOT / 'workflow'}:{ROOT}"}
    with tempfile.NamedTemporaryFile(suffix=".json") as listing:
        command = [sys.executable, "-m", "tests.promises.versions.jobs", study.name, listing.name]
        done = subprocess.run(command, cwd=study.parent, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return [Job(*fields) for fields in json.load(listing)]


def write_jobs(study, target):
    """Snakemake prints no params by name, so this takes the place of its ``--summary``."""
    import snakemake.cli  # noqa: F401 (its modules can be imported only in this order)
    from snakemake.dag import DAG

    from codaflow.commands.cli import main

    async def summary(dag, detailed=False):
        jobs = [
            Job(job.rule.name, job.params.get("version"), [*job.input], [*job.output], repr([*job.params]))
            for job in dag.jobs
            if job.output
        ]
        target.write_text(json.dumps(jobs), "utf-8")
        yield f"{len(jobs)} jobs"

    DAG.summary = summary
    main(["run", study, "--summary", "--cores", "1"])


if __name__ == "__main__":
    write_jobs(sys.argv[1], Path(sys.argv[2]))
