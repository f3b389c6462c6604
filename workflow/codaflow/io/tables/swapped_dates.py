"""Dates that a program read in the wrong order: it swapped day and month wherever the day is 12 or less."""

import re
from collections.abc import Sequence

import numpy as np

from codaflow.io.tables.dates import Instants, from_parts

_YEAR_FIRST = re.compile(r"\d{4}-").match
_YEAR_LAST = re.compile(r"\d\d?[-/.] ?\d\d?[-/.]").match


def find_swap(times: Instants, cells: Sequence[str]) -> tuple[Instants | None, bool]:
    """The times as they were meant, if they look swapped; and whether that is beyond doubt."""
    days = times.astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    year, month = np.divmod(months.astype(np.int64), 12)
    day = (days - months).astype(np.int64) + 1
    swappable = day <= 12
    meant = np.where(swappable, from_parts(year + 1970, day, month + 1) + (times - days), times)
    if (meant == times).all():
        return None, False
    written_steps, meant_steps = (
        np.diff(dates.astype("datetime64[D]")).astype(np.int64) for dates in (times, meant)
    )
    written_path, meant_path = np.abs(written_steps).sum(), np.abs(meant_steps).sum()
    in_order = (written_steps >= 0).all() or (written_steps <= 0).all()
    meant_in_order = (meant_steps >= 0).all() or (meant_steps <= 0).all()
    distinct = len(np.unique(days))

    # A spreadsheet makes dates of just those cells that it can read, and leaves the others as text.
    are_dates = (
        (_YEAR_FIRST if short else _YEAR_LAST)(cell) for cell, short in zip(cells, swappable, strict=True)
    )
    if not swappable.all() and all(are_dates):
        if in_order and written_path <= 3 * meant_path:
            return (meant if meant_in_order else None), False
        return meant, True
    # The rows jump to and fro, but run in order once they are changed back.
    if not in_order and (meant_in_order or meant_path < written_path / 3):
        return meant, distinct >= 10
    # The first days of each month, or a few days of each January, and nothing else.
    if swappable.all() and distinct >= 10 and len(np.unique(day)) >= 3:
        written_gap, meant_gap = (np.diff(np.unique(dates)).max() for dates in (times, meant))
        if 5 * meant_gap < written_gap:
            return meant, False
    return None, False
