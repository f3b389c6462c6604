"""The studies that come with codaflow."""

import re
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]

# A wheel carries the workflow inside the package; in a checkout the package is inside the workflow.
WORKFLOW = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]


def shipped_studies() -> dict[str, Path]:
    config = WORKFLOW / "config"
    files = set(config.rglob("*.yaml")) - {config / "config.yaml"}  # that one only names a study
    return {path.relative_to(config).with_suffix("").as_posix(): path for path in sorted(files)}


def is_shipped(folder: Path) -> bool:
    """Whether a folder is one of those that hold the shipped studies."""
    return folder in (WORKFLOW / "config" / "papers", WORKFLOW / "config" / "synthetic")


def what_to_supply(file: Path) -> str:
    """The comment in which a paper's study says which files the user must bring, if it has one."""
    comment = re.search(r"^# To supply:\n(#  .*\n)+", file.read_text("utf-8", "replace"), re.MULTILINE)
    return re.sub(r"(?m)^# ", "", comment[0]).rstrip() if comment else ""
