"""What a bundle says of itself: ``bundle.json`` for programs, and ``README.md`` for people."""

import json
from importlib import metadata
from pathlib import Path
from typing import Any

import codaflow
from codaflow.commands.bundle import layout
from codaflow.core.version import __version__
from codaflow.study.root import Study

VANISHED = (
    "{:,} day(s) of channels had left the archive, and the study kept only their correlations. "
    "The bundle cannot make them again, so its tables will differ from the original ones."
)


def description(study: Study, left_out: list[str], vanished: int) -> dict[str, Any]:
    """``left_out`` are the folders of records that the bundle does not hold.

    ``vanished`` is the number of channel-days that the results have, and the archive has no longer.
    """
    return {
        "format_version": layout.FORMAT_VERSION,
        "name": study.name,
        "synthetic": bool(study.synthetic),
        "codaflow": __version__,
        "commit": _installed_commit(),
        "left_out": left_out,
        "vanished_days": vanished,
        "downloads": bool(left_out and study.waveforms and study.waveforms.fdsn),
        "plugin_modules": [plugin for plugin in study.plugins or () if not plugin.endswith(".py")],
    }


def readme(described: dict[str, Any], has_plugins: bool) -> str:
    """For someone who has never used codaflow."""
    commit = f" (commit {described['commit']})" if described["commit"] else ""
    steps = [
        f"Install codaflow {described['codaflow']}{commit}. For the same libraries, give pip "
        f"`--constraint {layout.ORIGINAL}/versions.txt`."
    ]
    steps += [f"Install the plugin `{module}`." for module in described["plugin_modules"]]
    steps += ["Read the study's plugins: their code will run with your rights."] if has_plugins else []
    steps += [
        f"Put the records that `{layout.LEFT_OUT}` lists in `{folder}`, or make that a link to them."
        + (" Or let the run download them." if described["downloads"] and "waveforms" in folder else "")
        for folder in described["left_out"]
    ]
    steps += ["In this folder, give the command `codaflow run`."]
    blocks = [
        f"# The study `{described['name']}`",
        "Its data are synthetic." if described["synthetic"] else "",
        f"Open `{layout.ORIGINAL}/report.html` to see its results. `{layout.ORIGINAL}/methods.md` says how "
        "they were made, and whom to credit for the data. To make them again:",
        "\n".join(f"{number}. {step}" for number, step in enumerate(steps, 1)),
        VANISHED.format(described["vanished_days"]) if described["vanished_days"] else "",
        "The run says whether any input has changed, and whether its tables equal the original ones. "
        f"Without codaflow, `sha256sum --check {layout.CHECKSUMS}` checks the files.",
    ]
    return "\n\n".join(block for block in blocks if block) + "\n"


def _installed_commit() -> str | None:
    """pip notes it when it installs from a git URL."""
    beside_the_package = [str(Path(codaflow.__file__).parents[1])]
    for installed in metadata.distributions(name="codaflow", path=beside_the_package):
        origin = json.loads(installed.read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    return None
