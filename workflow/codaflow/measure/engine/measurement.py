"""A whole measurement: the pairs combined, with errors and the verdict."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from codaflow.core.misdated import Misdated
from codaflow.core.pairs import Pair
from codaflow.core.times import DAY, to_days
from codaflow.correlate.gathering import Source
from codaflow.measure.combining.measured_pairs import MeasuredPairs
from codaflow.measure.engine.division import groups_of, part_ends, stacks_per_day
from codaflow.measure.engine.groups import GroupMeasurer
from codaflow.measure.engine.parts import Members
from codaflow.measure.series import write_table
from codaflow.measure.verdict.judging import judge, write_verdict
from codaflow.measure.verdict.leaving_out import assess
from codaflow.results import store
from codaflow.results.files import PathLike, write_json
from codaflow.study.measurements import CodaMeasurement

if TYPE_CHECKING:
    import xarray as xr


class Measurement:
    """The result for a measurement's ``pairs``, which lack the ``misdated`` records.

    Attributes:
        series: The dv/v of all pairs together, each column (time,).
        verdict: The content of ``dvv/<name>.json``.
    """

    def __init__(
        self,
        pairs: MeasuredPairs,
        name: str,
        settings: CodaMeasurement,
        misdated: Sequence[Misdated] | None = None,
    ) -> None:
        self._pairs = pairs
        self._title = f"Relative velocity change: {name}"
        self._settings = settings
        self._assessed = assess(pairs, settings)
        self._assessed.misdated = misdated
        self.verdict = judge(self._assessed)
        self.series = self._assessed.combined.total
        pairs.explain_gaps(self.series)

    def dataset(self) -> xr.Dataset:
        """The content of ``dvv/<name>.nc``."""
        return store.as_dataset(self._write, self._title, self._settings.settings())

    def save(
        self, netcdf: PathLike | None = None, csv: PathLike | None = None, json: PathLike | None = None
    ) -> None:
        """Write those of the measurement's three files whose paths are given."""
        if netcdf:
            with store.create(netcdf, self._title, self._settings.settings()) as file:
                self._write(file)
        if csv:
            write_table(csv, self._pairs.time, self.series)
        if json:
            write_json(json, self.verdict)

    def _write(self, file: store.Writer) -> None:
        self._pairs.write(file, self._assessed.combined)
        write_verdict(file, self._assessed, self.verdict)


def ends_of_parts(source: Source, settings: CodaMeasurement) -> list[int]:
    """Where the finished parts of a source's record end, as places on its time axis."""
    times = len(source.time)
    recorded_days = np.unique(source.rows(slice(0, times)) // stacks_per_day(source.stack_seconds))
    start = to_days(source.time[0]) * DAY
    return part_ends(settings, start, times, source.stack_seconds, recorded_days.tolist())


def measure_pairs(
    source: Source,
    pairs: Sequence[Pair],
    name: str,
    settings: CodaMeasurement,
    ends: Sequence[int] | None = None,
) -> Measurement:
    """All steps of the engine, in memory. The workflow's jobs do the same steps, one each.

    ``ends`` are those of the finished parts. By default, the record is divided as the workflow divides it.
    """
    if ends is None:
        ends = ends_of_parts(source, settings)
    measurers, groups = [], []
    for group in groups_of(pairs, settings).values():
        measurer = GroupMeasurer(source, Members(group.pairs, pairs, settings), settings)
        finished, latest = measurer.measure([] if group.has_joins else ends)
        measurers.append(measurer)
        groups.append([*finished, latest])
    measured = MeasuredPairs(groups, name, settings)
    measured.use_levelled_sums([measurer.level(measured) for measurer in measurers])
    return Measurement(measured, name, settings)
