"""The record of which files and pairs make up each of a study's correlations.

A run removes no file, so a folder can hold day files and correlograms of an earlier version of the study.
Each run writes this list, by which a reader without the study file can tell them apart.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from codaflow.results.files import read_cache, write_text


class ListedCorrelation(NamedTuple):
    """One entry of a study's ``correlations`` or ``imports``, as plain values."""

    settings: Mapping[str, Any]
    """What each of its files states as its ``settings``."""
    pairs: Sequence[str]
    positions: Mapping[str, Sequence[Any]]
    """The fields of each station's ``Position``, where that is known."""
    days: tuple[int, int]
    """The first and the last, counted from 1970."""
    blocks: Mapping[str, Sequence[str]]
    """For each folder of day files, the dates that name its files. An import has none."""


def write_correlation_list(path: Path, correlations: Mapping[str, ListedCorrelation]) -> None:
    """Write the list, unless the file already says the same."""
    content = {name: listed._asdict() for name, listed in correlations.items()}
    text = json.dumps({"correlations": content}, default=str)
    if read_cache(path) != json.loads(text):
        write_text(path, text)


def read_correlation_list(path: Path) -> dict[str, ListedCorrelation] | None:
    """The list by name, or None if no run has written it."""
    content = read_cache(path).get("correlations")
    if content is None:
        return None
    return {name: ListedCorrelation(**fields) for name, fields in content.items()}
