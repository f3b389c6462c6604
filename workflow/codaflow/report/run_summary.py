"""The few lines with which a run ends: what was measured, and what was lost on the way."""

import csv
import json
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from codaflow.core.errors import listing
from codaflow.io.archive.losses import STATUS_NAMES, Status
from codaflow.report.assumptions import all_assumed
from codaflow.results import store
from codaflow.results.flags import Flag
from codaflow.results.gain import Gain, read_gain
from codaflow.results.monitor_state import state_lines
from codaflow.results.paths import Paths
from codaflow.results.skill import beside_r2
from codaflow.study.root import Study

_NOTABLE_GAIN = 0.8  # a gain that may be lower is named, even if it is not doubted
_NOTABLE_SOURCE_SHARE = 0.3  # of the sensitivity: what the sources' spectrum could have made
_DOUBTS = {
    Flag.GRID_EDGE: "at the limit of max_change",
    Flag.LOW_COHERENCE: "of low coherence",
    Flag.REVERSED: "of reversed polarity",
    Flag.NO_REFERENCE: "without a reference",
}


def summary(
    study: Study,
    results: Path,
    current: Container[Path] | None = None,
    skipped_rows: Callable[[], Iterable[Sequence[str]]] = tuple,
) -> Iterator[str]:
    """``current`` are the files that are up to date; by default, all that exist.

    ``skipped_rows`` gives what ``skipped.csv`` would hold, for a run whose targets leave that file out.
    """

    def is_current(file: str) -> bool:
        return Path(file).exists() and (current is None or Path(file) in current)

    paths, study = Paths(results), study.single
    made = {
        name: one
        for name, one in study.measurements.items()
        if any(map(is_current, paths.dvv(name).outputs().values()))
    }
    study = study.model_copy(update={"measurements": made})
    quality, skipped, truths = map(Path, (paths.quality.nc, paths.skipped.csv, paths.truths.csv))
    if study.synthetic:
        yield "The data of this study are synthetic."
    verdicts = {}
    for name in study.measured:
        if is_current(paths.dvv(name).nc):
            verdicts[name] = read_verdict(Path(paths.dvv(name).nc))
        elif is_current(paths.dvv(name).json):  # a lean study's table is made without the netCDF file
            verdicts[name] = json.loads(Path(paths.dvv(name).json).read_text("utf-8"))
    for name, verdict in verdicts.items():
        yield from describe_verdict(name, verdict)
    if study.correlations and quality.exists():
        yield from _windows(quality)
    if is_current(str(skipped)):
        yield from _skipped(skipped)
    else:
        yield from _archive_warnings(list(skipped_rows()), "'codaflow check --all' shows")
    yield from all_assumed(study, paths)
    for name in study.measurements:
        if is_current(result := paths.dvv(name).nc):
            yield describe_measurement(name, Path(result))
    for name in study.models:
        fit = json.loads(Path(paths.model(name).json).read_text("utf-8"))
        flags = {key: set(parameter["flags"]) for key, parameter in fit["parameters"].items()}
        doubtful = [key for key in flags if flags[key] - {"low_gain"}]
        yield f"{name}: the model's R² is {fit['statistics']['r2']:.3f}{beside_r2(fit['statistics'])}" + (
            f"; the data do not constrain {listing(doubtful, 4)}." if doubtful else "."
        )
        yield from (f"{name}: WARNING. {warning}" for warning in fit.get("warnings", ()))
        if too_small := [key for key in flags if "low_gain" in flags[key]]:
            yield f"{name}: its dv/v comes out too small, which affects {listing(too_small, 4)}."
        if doubted := [key for key in fit["measurements"] if verdicts.get(key, {}).get("doubts")]:
            yield f"{name}: it is fitted to {listing(doubted)}, so the doubts above apply to it too."
    for name in study.comparisons:
        if is_current(compared := paths.comparison(name).json):
            yield f"{name}: {json.loads(Path(compared).read_text('utf-8'))['verdict']}"
    for name in study.analyses:
        if (result := Path(paths.analysis(name).nc)).exists():
            with store.read(result) as file:
                lines = f"{file.attrs['findings']}\n{file.attrs['notes']}".splitlines()
            yield from (f"{name}: {line}" for line in lines if line)
    for name in study.monitors:
        watch = json.loads(Path(paths.monitor(name).json).read_text("utf-8"))
        yield from state_lines(name, watch)
    if study.truths and truths.exists():
        yield describe_truths(truths)


def read_verdict(result: Path) -> dict[str, Any]:
    """Empty for a table's dv/v, and for a result from before there were verdicts."""
    if not result.exists():
        return {}
    with store.read(result) as file:
        attrs = file.attrs
    if "verdict" not in attrs:
        return {}
    gain = read_gain(attrs)
    return {
        "verdict": attrs["verdict"],
        "doubts": json.loads(attrs["doubts"]),
        "accepted": json.loads(attrs["accepted"]),
        "checks": json.loads(attrs.get("checks", "[]")),
        "left_out": json.loads(attrs.get("left_out", "[]")),
        "gain": gain._asdict() if gain else None,
        "may_ring": attrs.get("auto_source_share", 0) > _NOTABLE_SOURCE_SHARE,
    }


def describe_verdict(name: str, verdict: Mapping[str, Any]) -> Iterator[str]:
    if verdict:
        accepted = dict.fromkeys(doubt["cause"] for doubt in verdict["accepted"])
        word = verdict["verdict"].upper() if verdict["doubts"] else verdict["verdict"]
        yield f"{name}: dv/v is {word}" + (f" (accepted: {listing(accepted)})." if accepted else ".")
        yield from (f"  {doubt['cause']}: {doubt['text']}" for doubt in verdict["doubts"])
        yield from (f"  {station['text']}" for station in verdict.get("left_out", ()))
        yield from (f"  {warning}" for warning in gain_warnings(verdict))


def gain_warnings(verdict: Mapping[str, Any]) -> list[str]:
    """A sentence if the changes of a sound dv/v could be far too small, although that is not shown."""
    if verdict["verdict"] != "sound":
        return []
    if verdict.get("gain"):
        gain = Gain(**verdict["gain"])
        if gain.low < _NOTABLE_GAIN:
            return [f"Its gain is {gain}, so changes may be larger than they come out."]
    elif verdict.get("may_ring"):
        return [
            "Its gain cannot be told. If sources of noise ring, autocorrelations give too small a change."
        ]
    return []


def describe_truths(table: Path) -> str:
    with table.open(encoding="utf-8", newline="") as stream:
        every = list(csv.DictReader(stream))
    rows = [row for row in every if row.get("estimator") != "paper"]
    missed = [row["name"] for row in rows if row["within_tolerance"] != "1"]
    more = ""
    if loose := [
        row["name"] for row in rows if (row.get("tolerance"), row.get("bounded")) == ("interval", "0")
    ]:
        more += f" The data do not bound {listing(loose)}."
    if papers := [row["within_tolerance"] for row in every if row.get("estimator") == "paper"]:
        more += f" The paper's own estimators meet {papers.count('1')} of {len(papers)}."
    if missed:
        return (
            f"WARNING: {len(missed)} of {len(rows)} truths missed: {listing(missed)} (see truth.csv).{more}"
        )
    return f"{len(rows)} of {len(rows)} truths recovered within tolerance (see truth.csv).{more}"


def _skipped(path: Path) -> Iterator[str]:
    with path.open(encoding="utf-8", newline="") as file:
        rows = [(row["kind"], row["name"], row["reason"]) for row in csv.DictReader(file)]
    yield from _archive_warnings(rows, "skipped.csv has")
    entries = sum(kind not in ("metadata", "dates") for kind, _, _ in rows)
    if entries:
        yield f"{entries:,} files, channels or pairs are not used, or not wholly: see skipped.csv."


def _archive_warnings(rows: Sequence[Sequence[str]], rest: str) -> Iterator[str]:
    """The first few about metadata and dates. ``rest`` starts the sentence that says where the others are."""
    doubts = [f"{name}: {reason}" for kind, name, reason in rows if kind == "metadata"]
    yield from (f"Warning: metadata of {doubt}." for doubt in doubts[:3])
    if len(doubts) > 3:
        yield f"{rest} {len(doubts) - 3:,} more warning(s) about metadata."
    misdated = [reason for kind, _, reason in rows if kind == "dates"]
    yield from (f"Warning: {reason}" for reason in misdated[:3])
    if len(misdated) > 3:
        yield f"{rest} {len(misdated) - 3:,} more warning(s) about dates."


def _windows(quality: Path) -> Iterator[str]:
    with store.read(quality) as file:
        correlations, windows = file["correlation"], file["windows"].sum(axis=1)
    for name in dict.fromkeys(correlations):
        counts = windows[correlations == name].sum(axis=0)
        reasons = list(zip(STATUS_NAMES, counts, strict=True))[Status.NO_DATA + 1 :]
        dropped = ", ".join(f"{count:,} {reason}" for reason, count in reasons if count)
        yield f"{name}: {counts[Status.USED]:,} windows used" + (
            f"; dropped: {dropped} (see quality.csv)." if dropped else "."
        )


def describe_measurement(name: str, result: Path) -> str:
    with store.read(result) as file:
        dvv, coherence = file["dvv"], file["coherence"]
        flag = file["flag"] if "flag" in file else np.zeros(0)
        lost = file["pair_flag"] if "pair_flag" in file else np.zeros((0, 0))
        held = np.flatnonzero(file["count"])
        has_long_stacks = "method" in file.attrs and "step_seconds" in file.attrs
    known, intervals = np.isfinite(dvv), int(np.ptp(held)) + 1 if len(held) else len(dvv)
    parts = [f"{known.sum():,} of {intervals:,} intervals have a dv/v"]
    if has_long_stacks:  # most days of their time axis start no stack
        parts = [f"{known.sum():,} of {len(held):,} stacks have a dv/v"]
    if np.isfinite(coherence[known]).any():
        parts.append(f"median coherence {np.nanmedian(coherence[known]):.2f}")
    parts += [f"{count:,} {doubt}" for reason, doubt in _DOUBTS.items() if (count := (flag == reason).sum())]
    for reason in (Flag.REVERSED, Flag.NO_REFERENCE):
        if pairs := (lost == reason).any(axis=1).sum():
            share = f"{(lost == reason).sum():,} of the pairs' {(lost != Flag.NO_DATA).sum():,} values"
            parts.append(f"{share} left out, in {pairs:,} pair(s) {_DOUBTS[reason]}")
    return f"{'' if known.any() else 'Warning: '}{name}: {'; '.join(parts)}."
