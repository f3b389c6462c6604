"""The studies that come with codaflow."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]

# A wheel carries the workflow inside the package; in a checkout the package is inside the workflow.
WORKFLOW = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]


def shipped_studies() -> dict[str, Path]:
    config = WORKFLOW / "config"
    files = set(config.rglob("*.yaml")) - {config / "config.yaml"}  # that one only names a study
    return {path.relative_to(config).with_suffix("").as_posix(): path for path in sorted(files)}
