"""Where the files are that Snakemake is started with."""

from pathlib import Path

from codaflow.study.shipped import WORKFLOW

SNAKEFILE = WORKFLOW / "Snakefile"


def shipped_profiles() -> dict[str, Path]:
    return {
        path.parent.name: path.parent for path in sorted(WORKFLOW.glob("workflow/profiles/*/config.yaml"))
    }
