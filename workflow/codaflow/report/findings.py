"""The main results of a study: dv/v, the models, and the truths."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from codaflow.figures.quantities import in_words, shown_unit
from codaflow.report.healing import healing_parts
from codaflow.report.parts import Table, Topic, day, digits_for, number, span
from codaflow.report.run_summary import describe_truths, gain_warnings, read_verdict
from codaflow.results import store
from codaflow.results.dvv import read_dvv
from codaflow.results.gain import Gain
from codaflow.results.paths import Paths
from codaflow.results.skill import skills
from codaflow.study.values import duration_text

VERDICTS = {
    "sound": "No check that was possible has failed.",
    "doubtful": "The values, and all that is fitted to them, may be more wrong than their errors say.",
    "unusable": "No value can be used, and nothing that is fitted to them.",
}


def read_json(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text("utf-8"))


def verdict(name: str, path: Path) -> Topic:
    if not (found := read_verdict(path)):
        return Topic(name)
    parts: list[Any] = [VERDICTS[found["verdict"]]]
    if caveats := gain_warnings(found):
        parts += caveats
    elif found["gain"]:
        parts.append(f"Its gain is {Gain(**found['gain'])}: a change's measured size over its true size.")
    elif found["verdict"] != "unusable":
        parts.append("Whether changes come out at their true size cannot be told from this series.")
    parts += [
        f"Accepted in the study file ({doubt['cause']}): {doubt['text']}" for doubt in found["accepted"]
    ]
    parts += [station["text"] for station in found["left_out"]]
    if found["checks"]:
        parts.append(_checks_table(found["checks"]))
    warnings = [f"{doubt['cause'].capitalize()}: {doubt['text']}" for doubt in found["doubts"]]
    return Topic(f"dv/v '{name}' is {found['verdict']}", parts, warnings)


def _checks_table(checks: list[dict[str, str]]) -> Table:
    """What the verdict rests on."""
    rows = []
    for check in checks:
        text = check["text"]
        rows.append([check["name"].replace("_", " "), check["result"].replace("_", " "), text])
    failed = [number for number, check in enumerate(checks) if check["result"] == "failed"]
    return Table(["Check", "Result", "What was seen"], rows, shown=len(rows), marked=failed)


def measurements(files: Mapping[str, Path]) -> Topic:
    """A table of each dv/v's range, error and period, from the values that count."""
    rows: list[list[str]] = []
    doubted, notes = [], ["Positive is faster."]
    for name, path in files.items():
        with store.read(path) as file:
            series, attrs = read_dvv(file), file.attrs
            time = file["time"][series.usable]
        dvv, error = series.measured[series.usable], series.error[series.usable]
        notes += series.notes(f"'{name}'")
        band = ", {:g}–{:g} Hz".format(*attrs["band"]) if "band" in attrs else ""
        errors = error[np.isfinite(error)]
        judged = read_verdict(path)
        if judged.get("doubts"):
            doubted.append(len(rows))
        rows.append(
            [
                name,
                span(dvv.min(), dvv.max(), 100) if len(time) else "–",
                number(np.median(errors) if len(errors) else None, 100, 2),
                f"{len(time):,} × {duration_text(attrs['stack_seconds'])}",
                f"{day(str(time[0]))} to {day(str(time[-1]))}" if len(time) else "no value",
                attrs.get("method", "table") + band,
                judged.get("verdict", "not checked"),
            ]
        )
    header = ["Measurement", "Range (%)", "Median error (%)", "Values", "Period", "Method", "Verdict"]
    return Topic("Velocity change, dv/v", [Table(header, rows, note=" ".join(notes), marked=doubted)])


def preferred(comparisons: Iterable[Path]) -> set[str]:
    """The models that some comparison prefers."""
    return {read_json(path)["preferred"] for path in comparisons}


def outdone(comparisons: Iterable[Path]) -> set[str]:
    """The models that were compared, and always ruled out."""
    verdicts = [read_json(path) for path in comparisons]
    kept = {name for own in verdicts for name in own.get("supported", [own["preferred"]])}
    return {name for own in verdicts for name in own["models"]} - kept


def model(name: str, summary_file: Path, table_file: Path, missed: Mapping[str, float]) -> Topic:
    """``missed`` are the true values, by key, that lie outside their parameter's interval."""
    summary = read_json(summary_file)
    fit = summary["statistics"]
    text = (
        f"Fitted to {', '.join(summary['measurements'])}: R² {number(fit['r2'], digits=4)}, and an RMS "
        f"residual of {number(fit['rms'], 100, 2)} % over {fit['n']:,} values, which are worth about "
        f"{number(fit['n_effective'], digits=2)} independent ones."
    )
    for skill in skills(fit):
        text += (
            f" R² is {number(skill.r2)} {skill.where}, with an RMS error of {number(skill.rms, 100, 2)} %."
        )
    used = fitted_values(table_file)
    terms = [
        [term, kind, number(float(np.ptp(used[term])), 100), number(float(np.std(used[term])), 100)]
        for term, kind in summary["terms"].items()
    ]
    note = "Each term's part of dv/v. Like the measured values, it is averaged over each stack."
    parts: list[Any] = [
        text,
        Table(["Term", "Type", "Highest minus lowest (%)", "Standard deviation (%)"], terms, note=note),
        *healing_parts(summary, Paths().model(name).json),
        _parameters(name, summary["parameters"], missed),
    ]
    return Topic(f"Model '{name}'", parts, summary["notes"])


def fitted_values(table_file: Path) -> pd.DataFrame:
    """The rows of a model's table that the fit used."""
    table = pd.read_csv(table_file)
    return table[table["used"].astype(bool)]


def _parameters(name: str, entries: Mapping[str, Mapping[str, Any]], missed: Mapping[str, float]) -> Table:
    """Those that were found come first, and among them those of single events last."""
    keys = sorted(entries, key=lambda key: (entries[key]["status"] == "fixed", ":" in key))
    rows = []
    for key in keys:
        entry = entries[key]
        (unit, factor), low, high = shown_unit(key, entry), entry["low"], entry["high"]
        status = ", ".join([entry["status"], *entry["flags"]]).replace("_", " ")
        if key in missed:
            status += f"; the interval misses the true {number(missed[key], factor)}"
        rows.append(
            [
                in_words(key, entry),
                number(entry["value"], factor, digits_for(low, high)),
                span(low, high, factor) if low != high else "–",
                "" if unit == "1" else unit,
                status,
            ]
        )
    found = sum(entry["status"] != "fixed" for entry in entries.values())
    notes = []
    if any(".tau_max" in key for key in keys):
        notes.append("τ_max is the slowest time scale of the healing. Most of a drop heals sooner.")
    if any(key.endswith(".porosity") and entries[key]["status"] == "fixed" for key in keys):
        notes.append(
            "Values per metre of water table depend on the porosity, which is assumed. Their intervals do "
            "not include that choice."
        )
    return Table(
        ["Parameter", "Value", "95 % interval", "Unit", "Status"],
        rows,
        Paths().parameters(name).csv,
        " ".join(notes),
        shown=min(found, 14),
        marked=[row for row, key in enumerate(keys) if entries[key]["flags"] or key in missed],
        keys=keys,
    )


def comparison(name: str, path: Path) -> Topic:
    summary = read_json(path)
    models = summary["models"]
    forecasts = {"held_back_r2": "Held-back R²", "validation_r2": "R² outside the fit"}
    forecasts = {key: title for key, title in forecasts.items() if any(key in own for own in models.values())}
    rows = [
        [
            key,
            str(own["n_parameters"]),
            number(own["r2"], digits=4),
            *(number(own.get(forecast)) for forecast in forecasts),
            number(own["rms"], 100),
            number(own.get("deviance")),
        ]
        for key, own in models.items()
    ]
    text = " ".join(
        [summary.get("verdict", f"'{summary['preferred']}' is preferred."), *summary.get("notes", ())]
    )
    header = ["Model", "Parameters", "R²", *forecasts.values(), "RMS (%)", "-2 ln L above the best"]
    return Topic(f"Comparison '{name}'", [text, Table(header, rows, Paths().comparison(name).csv)])


def analysis(name: str, path: Path) -> Topic:
    with store.read(path) as file:
        findings, notes = (str(file.attrs[key]).splitlines() for key in ("findings", "notes"))
    lines = [[line] for line in (*findings, *notes) if line]
    return Topic(
        f"Analysis '{name}'", [Table([], lines, Paths().analysis(name).csv, shown=8)] if lines else []
    )


def read_truths(path: Path) -> pd.DataFrame:
    """truth.csv, with ``misses_interval``: whether a value has an interval that does not hold the truth."""
    table = pd.read_csv(path, dtype={"name": str, "unit": str}).fillna({"unit": ""})
    is_outside = (table["true"] < table["low"]) | (table["true"] > table["high"])
    return table.assign(misses_interval=is_outside & (table["low"] < table["high"]))


def missed_parameters(truth_files: Iterable[Path], model_name: str) -> dict[str, float]:
    """By key, the true values that lie outside the intervals of a model's parameters."""
    start = f"{Paths().model(model_name).json}: "
    missed = {}
    for table in map(read_truths, truth_files):
        for row in table[table["misses_interval"]].to_dict("records"):
            if row["source"].startswith(start):
                missed[row["source"].removeprefix(start)] = row["true"]
    return missed


def truths(path: Path) -> Topic:
    table = read_truths(path)
    rows = []
    for row in table.to_dict("records"):
        unit, factor = ("%", 100) if row["unit"] == "fraction" else (row["unit"], 1)
        rows.append(
            [
                row["name"],
                "yes" if row["within_tolerance"] else "MISSED",
                number(row["true"], factor, 4),
                number(row["recovered"], factor, 4),
                span(row["low"], row["high"], factor) + (", misses" if row["misses_interval"] else ""),
                span(row["allowed_low"], row["allowed_high"], factor),
                "" if unit == "1" else unit,
            ]
        )
    header = ["Quantity", "Within tolerance", "True", "Recovered", "95 % interval", "Tolerance", "Unit"]
    missed = np.flatnonzero(table["within_tolerance"] == 0).tolist()
    marked = sorted({*missed, *np.flatnonzero(table["misses_interval"]).tolist()})
    note = "truth.csv says where each value comes from. By chance, one 95 % interval in twenty misses."
    verdict = describe_truths(path).removeprefix("WARNING: ")
    parts: list[Any] = [Table(header, rows, Paths().truths.csv, note, len(rows), marked)]
    return Topic("Truth beside result", parts if missed else [verdict, *parts], [verdict] if missed else [])
