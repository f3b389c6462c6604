"""The evidence behind a verdict, as the measurement's netCDF file keeps it for the verdict's figure."""

from __future__ import annotations

import numpy as np

from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.spectral_lines import line_heights
from codaflow.results import store

_PHASES_KEPT = 3  # pairs


def write_evidence(file: store.Writer, measurement: AssessedMeasurement) -> None:
    """Add the levels of coherence, the joins of sensors, the strongest line, the changes by block and
    the estimates of the gain.
    """
    file.describe(
        pair_correlation=measurement.pair_correlation,
        neighbour_coherence=np.median(measurement.budget.neighbours),
    )
    _write_by_time(file, measurement)
    _write_joins(file, measurement)
    _write_strongest_line(file, measurement)
    _write_by_block(file, measurement)
    _write_gains(file, measurement)


def _write_gains(file: store.Writer, measurement: AssessedMeasurement) -> None:
    if any(pair.kind == "auto" for pair in measurement.diagnostics):
        # Ringing sources shrink autocorrelations most, so a run warns of these if it cannot tell the gain.
        file.describe(auto_source_share=measurement.gain.source_share)
    gains = {name: factor.gain() for name, factor in measurement.gain.factors.items()}
    if not gains:
        return
    file.add("gain_test", "gain_test", np.array(list(gains)))
    file.add(
        "gain_estimate",
        ("gain_test", "gain_quantity"),
        np.array(list(gains.values())),
        units="1",
        long_name="a factor of the gain: its value, and the ends of its 95 % interval",
    )


def _write_by_time(file: store.Writer, measurement: AssessedMeasurement) -> None:
    budget = measurement.budget
    random_error = np.where(np.isfinite(measurement.series.dvv_error), budget.random, np.nan)
    for name, values, long_name in (
        ("chance_coherence", budget.chance, "coherence that unrelated noise exceeds once in a hundred"),
        ("neighbours_coherence", budget.neighbours, "coherence with the neighbouring stacks"),
        ("dvv_random_error", random_error, "part of the error that is new in each stack"),
    ):
        column = np.full(len(measurement.pairs.time), np.nan, np.float32)
        column[measurement.rows] = values
        file.add(name, "time", column, units="1", long_name=long_name)


def _write_joins(file: store.Writer, measurement: AssessedMeasurement) -> None:
    """Where one sensor continues the record of another."""
    joins = []
    for attrs in measurement.pairs.described:
        for row, error in np.reshape(attrs.get("seams", ()), (-1, 2)):
            joins.append((attrs["pair"], row, error))
    if not joins:
        return
    names, rows, errors = map(np.array, zip(*joins, strict=True))
    times = measurement.pairs.time[rows.astype(int)]
    file.add("join_pair", "join", names)
    file.add("join_time", "join", times, long_name="first stack of the new sensor")
    file.add("join_error", "join", errors, units="1", long_name="standard error of dv/v across the join")


def _write_strongest_line(file: store.Writer, measurement: AssessedMeasurement) -> None:
    """The spectrum of the station where a line matters most to dv/v."""
    spectra = measurement.spectra()
    heights = {name: line_heights(spectra[name], measurement.settings.coda) for name in spectra}
    station = max(spectra, key=lambda name: np.max(heights[name] * spectra[name].share))
    frequency = spectra[station].frequency
    file.add("line_frequency", "line_frequency", frequency, units="Hz", long_name="frequency")
    file.add(
        "line_height",
        "line_frequency",
        heights[station],
        units="1",
        long_name="power at late lags over that of nearby frequencies",
        station=station,
    )
    file.describe(line_station=station)


def _write_by_block(file: store.Writer, measurement: AssessedMeasurement) -> None:
    """The shift of the spectrum, and the phase of the pairs in which it changes most clearly."""
    starts = measurement.pairs.time[measurement.block_rows]
    file.add("block", "block", starts, long_name="start of a part of the record")
    file.add(
        "spectrum_shift",
        "block",
        measurement.by_block("spectrum_shift"),
        units="1",
        long_name="change of the coda's mean frequency that dv/v does not explain",
    )

    diagnostics = measurement.diagnostics
    ranked = sorted(diagnostics, key=lambda pair: -diagnostics[pair].phase_change.score)
    shown = [pair for pair in ranked if pair.kind != "auto"][:_PHASES_KEPT]
    if not shown:
        return
    file.add("phase_pair", "phase_pair", np.array([pair.name for pair in shown]))
    file.add(
        "phase",
        ("phase_pair", "block"),
        [measurement.by_block("phase", [pair]) for pair in shown],
        units="rad",
        long_name="phase that is the same at all lags",
    )
