"""What was assumed in reading a study's tables, for the run's summary and the report."""

import json
from collections.abc import Iterator
from pathlib import Path

from codaflow.results.paths import Paths
from codaflow.study.root import Study


def assumed(name: str, summary: Path) -> list[str]:
    """A line for each assumption in a table's JSON file. A result of an earlier release may list none."""
    found = json.loads(summary.read_text("utf-8")).get("assumptions", []) if summary.exists() else []
    return [f"{name}: {text}." for text in found]


def rain_total(name: str, summary: Path) -> list[str]:
    """A line with the yearly total, if the series is rain: a user knows at once whether that can be right."""
    total = json.loads(summary.read_text("utf-8")).get("yearly_total") if summary.exists() else None
    return [f"{name}: {total}."] if total else []


def all_assumed(study: Study, paths: Paths) -> Iterator[str]:
    for name in study.series:
        yield from rain_total(name, Path(paths.series(name).json))
        yield from assumed(name, Path(paths.series(name).json))
    for name in study.events:
        yield from assumed(name, Path(paths.events(name).json))
    for name in study.measurements:
        if name not in study.measured:
            yield from assumed(name, Path(paths.dvv(name).json))
