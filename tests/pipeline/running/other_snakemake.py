"""A Snakemake that works, but has other names for some of its parts, as a later version may."""

import os
import re
import shutil
from pathlib import Path

import snakemake

from tests.support import ENVIRONMENT


def with_renamed(folder, *names):
    """The environment in which a process imports such a copy."""
    copy = shutil.copytree(Path(snakemake.__file__).parent, folder / "snakemake")
    pattern, found = re.compile(rf"\b({'|'.join(names)})\b"), set()
    for file in copy.rglob("*.py"):
        if here := pattern.findall(source := file.read_text("utf-8")):
            file.write_text(pattern.sub(r"\1_renamed", source), "utf-8")
            found.update(here)
    assert found == set(names)
    return {**ENVIRONMENT, "PYTHONPATH": f"{folder}{os.pathsep}{ENVIRONMENT['PYTHONPATH']}"}
