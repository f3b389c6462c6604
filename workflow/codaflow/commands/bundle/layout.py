"""The parts of a bundle, by their paths within it. These are promised to users."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

FORMAT_VERSION = 1
STUDY = "study.yaml"
DESCRIPTION = "bundle.json"
CHECKSUMS = "checksums.sha256"  # of the files within the bundle
LEFT_OUT = "left_out.sha256"  # of the waveforms and correlations that are not within it
INPUTS = "inputs"
ORIGINAL = "original_results"  # not in results/, where a run would replace them


def checksum(file: Path) -> str:
    """As ``sha256sum`` prints it."""
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def checksum_lines(checksums: Mapping[str, str]) -> str:
    """The text that ``sha256sum --check`` reads."""
    return "".join(f"{checksums[name]}  {name}\n" for name in sorted(checksums))


def read_checksums(file: Path) -> dict[str, str]:
    """By the files' paths."""
    lines = (line.partition("  ") for line in file.read_text("utf-8").split("\n") if line)
    return {name: digest for digest, _, name in lines}
