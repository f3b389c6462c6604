"""What a study's data were like: the windows used and lost, what was skipped, and the tables."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from codaflow.core.channels import station_of
from codaflow.io.archive.losses import STATUS_NAMES, Status
from codaflow.report.assumptions import assumed
from codaflow.report.findings import read_json
from codaflow.report.parts import Table, Topic, day, number
from codaflow.report.run_summary import describe_measurement
from codaflow.results import store
from codaflow.results.paths import Paths
from codaflow.study.values import duration_text

_FIRST_REASON = Status.NO_DATA + 1


def windows(path: Path) -> Topic:
    """A row for each correlation and station, those with the fewest days first."""
    with store.read(path) as file:
        correlations, channels, counts, asked = (
            file[key] for key in ("correlation", "channel", "windows", "asked")
        )
    records: dict[tuple[str, str], list[int]] = {}
    for record, (name, channel) in enumerate(zip(correlations, channels, strict=True)):
        records.setdefault((name, station_of(channel)), []).append(record)
    ranked = []
    for (name, station), own in records.items():
        daily = counts[own].sum(axis=0)
        days, total = int(np.count_nonzero(daily[:, Status.USED])), int(asked[own].any(axis=0).sum())
        used, lost = int(daily[:, Status.USED].sum()), daily[:, _FIRST_REASON:].sum(axis=0)
        reasons = [
            f"{lost[at]:,} {STATUS_NAMES[_FIRST_REASON + at]}"
            for at in np.argsort(-lost, kind="stable")
            if lost[at]
        ]
        row = [
            station,
            name,
            f"{days:,} of {total:,}",
            f"{used:,}",
            ", ".join(reasons).replace("_", " ") or "none",
        ]
        ranked.append((days / max(total, 1), row))
    ranked.sort()
    header = ["Station", "Correlation", "Days used", "Windows used", "Windows dropped"]
    note = "Windows are summed over a station's channels. The stations with the fewest days come first."
    idle = [row for row, (share, _) in enumerate(ranked) if not share]
    table = Table(header, [row for _, row in ranked], Paths().quality.csv, note, 10, idle)
    return Topic(
        "Waveforms", [table], [f"{len(idle):,} station record(s) gave no usable window."] if idle else []
    )


def skipped(path: Path) -> Topic:
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    if table.empty:
        return Topic("Skipped", ["No file, channel or pair was skipped."])
    counts = (
        table["kind"]
        .replace({"metadata": "metadata item", "dates": "wrongly dated period"})
        .value_counts(sort=False)
    )
    kinds = ", ".join(f"{count:,} {kind}(s)" for kind, count in counts.items())
    rows = Table(["Kind", "Name", "Reason"], table.to_numpy().tolist(), Paths().skipped.csv, shown=5)
    return Topic("Skipped", [f"Not used, or not wholly: {kinds}.", rows])


def measurements(files: Mapping[str, Path]) -> Topic:
    """In the words with which a run ends."""
    lines = [describe_measurement(name, path) for name, path in files.items()]
    warned = [line for line in lines if "warning: " in line.lower()]
    topic = Topic("Measurements", [Table([], [[line] for line in lines if line not in warned])], warned)
    return _with_assumptions(topic, files)


def series(files: Mapping[str, Path]) -> Topic:
    rows = []
    for name, path in files.items():
        read = read_json(path)
        rows.append(
            [
                name,
                ", ".join(dict.fromkeys(source["file"] for source in read["sources"])),
                f"{day(read['start'])} to {day(read['end'])}",
                duration_text(read["step_seconds"]),
                read["unit"],
                number(read["share_missing"], 100),
                number(read["share_filled"], 100),
            ]
        )
    header = ["Series", "File", "Period", "Step", "Unit", "Missing (%)", "Filled (%)"]
    return _with_assumptions(Topic("Series", [Table(header, rows)]), files)


def events(files: Mapping[str, Path]) -> Topic:
    rows = []
    for name, path in files.items():
        read = read_json(path)
        left_out = ", ".join(f"{count:,} ({reason})" for reason, count in read["left_out"].items())
        period = f"{day(read['start'])} to {day(read['end'])}" if read["events"] else "–"
        rows.append(
            [name, read.get("file") or "the study file", f"{read['events']:,}", period, left_out or "none"]
        )
    header = ["Catalogue", "File", "Events", "Period", "Left out"]
    return _with_assumptions(Topic("Events", [Table(header, rows)]), files)


def _with_assumptions(topic: Topic, files: Mapping[str, Path]) -> Topic:
    lines = [line for name, path in files.items() for line in assumed(name, path.with_suffix(".json"))]
    topic.warnings += [line for line in lines if "WARNING" in line]
    if rows := [[line] for line in lines if "WARNING" not in line]:
        topic.parts.append(Table(["Assumed in reading the tables"], rows))
    return topic
