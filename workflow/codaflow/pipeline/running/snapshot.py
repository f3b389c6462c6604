"""The study and the index as a run found them, for its jobs on other machines.

Such a job reads the Snakefile again, maybe days later. If it read the study file too, an edit would
reach some jobs and not others, and every result would be recorded as made with the first settings.
"""

import os
import pickle
import shutil
from pathlib import Path

from codaflow.core.errors import InputError
from codaflow.pipeline.planning.plan import Plan


def save(plan: Plan, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    if plan.cache_folder.is_dir():
        unfinished = shutil.ignore_patterns(".*")
        shutil.copytree(plan.cache_folder, folder / "index", ignore=unfinished, copy_function=_link)
    (folder / "study.pickle").write_bytes(pickle.dumps(plan.study))


def load(folder: Path) -> Plan:
    try:
        study = pickle.loads((folder / "study.pickle").read_bytes())
    except FileNotFoundError:
        raise InputError(
            f"{folder.resolve()} is not there: the run that submitted this job is over, "
            "or this machine does not share its folder."
        ) from None
    return Plan(study, scan=False, cache_folder=folder / "index")


def _link(source: str, target: str) -> None:
    """The index's files are replaced whole and never changed, so a link is as good as a copy."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)
