"""The texts of ``methods.md`` and ``references.bib``."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from codaflow.report.methods.bibliography import misc_entry, paper_entry
from codaflow.report.methods.credits import Credits
from codaflow.report.methods.wording import code, series_of
from codaflow.report.run_summary import read_verdict

_PREFACE = (
    "codaflow wrote this text from the settings that ran. Edit a copy: the next run may replace it. "
    "Square brackets mark what you must add. The citations are in `references.bib`."
)
_SYNTHETIC = "**The data of this study are synthetic.** codaflow generated them, and they are no observation."


def methods_text(
    name: str,
    is_synthetic: bool,
    credits: Credits,
    paragraphs: Sequence[str],
    dvv_files: Mapping[str, Path],
    versions: Mapping[str, str],
    citations: Sequence[Sequence[str]],
) -> str:
    """Markdown. ``citations`` has each paper's name, its DOI and what it is cited for."""
    libraries = [f"{library} {version}" for library, version in versions.items() if library != "codaflow"]
    blocks = [
        f"# Methods of the study {code(name)}",
        f"*{_PREFACE}*",
        _SYNTHETIC if is_synthetic else "",
        " ".join(["**Data.**", *credits.sentences]) if credits.sentences else "",
        *paragraphs,
        _checks(dvv_files),
        f"**Software.** We used codaflow {versions['codaflow']}, a Snakemake workflow (Mölder et al. 2021). "
        f"Installed with it were {series_of(libraries)}.",
        "## References for the methods",
        "\n".join(f"- {paper}, doi:{doi}: {use}." for paper, doi, use in citations),
    ]
    return "\n\n".join(block for block in blocks if block) + "\n"


def references_text(credits: Credits, version: str, citations: Sequence[Sequence[str]]) -> str:
    """BibTeX, in UTF-8."""
    entries = [misc_entry("codaflow", "codaflow", f"Software, version {version}")]
    entries += [paper_entry(paper, doi) for paper, doi, _ in citations]
    return "\n\n".join(dict.fromkeys([*entries, *credits.entries])) + "\n"


def _checks(dvv_files: Mapping[str, Path]) -> str:
    """A paper must not pass over a doubt, nor over a station that was left out."""
    sentences = []
    for name, file in dvv_files.items():
        verdict = read_verdict(file)
        if not verdict:
            continue
        doubts, accepted = ({doubt["cause"] for doubt in verdict[key]} for key in ("doubts", "accepted"))
        causes = f" (causes: {', '.join(sorted(doubts))}; see the report)" if doubts else ""
        sentences.append(f"codaflow's checks rated the dv/v {code(name)} as {verdict['verdict']}{causes}.")
        if accepted:
            sentences.append(f"We accepted these of its doubts as expected: {', '.join(sorted(accepted))}.")
        if verdict["left_out"]:
            sentences.append(
                "Some of its stations were left out, at least for a time: the report names them."
            )
    return " ".join(["**Checks.**", *sentences]) if sentences else ""
