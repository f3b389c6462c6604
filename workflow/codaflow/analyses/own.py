"""A user's function as an analysis: series in; a table, and perhaps a figure, out."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from codaflow.analyses.inputs import Inputs
from codaflow.core.plugins import Definition
from codaflow.figures import style
from codaflow.results.files import PathLike
from codaflow.results.outcome import Outcome
from codaflow.study.analysis import OwnAnalysis
from codaflow.study.sources import NamedSeries

MOST_PANELS = 6
_WANTED = "It must return a table (a DataFrame, a Series or a dict), or a table and a matplotlib figure."


def compute(definition: Definition, settings: OwnAnalysis, inputs: Inputs) -> Outcome:
    """Call the function with the series and settings that the study gives it."""
    arguments = {}
    for name, value in settings.arguments().items():
        arguments[name] = _series(value, inputs) if isinstance(value, NamedSeries) else value
    _use_our_style()
    returned = definition.call(**arguments)
    is_pair = isinstance(returned, tuple) and len(returned) == 2
    table, figure = returned if is_pair else (returned, None)
    table = _table(definition, table)
    if isinstance(figure, Axes):
        figure = figure.figure
    if figure is not None and not isinstance(figure, Figure):
        raise definition.error(f"returned a {type(figure).__name__} after its table. {_WANTED}")
    return Outcome(_dataset(table), table, _findings(table), figure=figure)


def save_figure(definition: Definition, outcome: Outcome, paths: Iterable[PathLike]) -> None:
    """Write the function's figure, or else a plain one of its table. The docstring gives the caption."""
    described = (definition.function.__doc__ or "").strip().partition("\n\n")[0]
    caption = " ".join(described.split()) or f"The result of {definition.name}."
    caption = " ".join([caption, *outcome.dataset.attrs["notes"].splitlines()])
    if outcome.figure is None:
        style.save(_plain_figure(outcome.table), paths, caption)
        return
    try:
        style.save(outcome.figure, paths, caption)
    except (ValueError, TypeError) as error:  # matplotlib reads labels and data only as it draws
        raise definition.error(f"returned a figure that cannot be drawn: {error}") from error


def _series(named: NamedSeries, inputs: Inputs) -> pd.Series:
    """Against the start of each interval, with NaN in the gaps."""
    signal = inputs.signal(named)
    return pd.Series(signal.values, pd.DatetimeIndex(signal.time, name="time"), name=signal.label, copy=True)


def _use_our_style() -> None:
    """The function's figure then has the study's width, fonts and colours, unless it sets others."""
    mpl.use("agg")
    size = style.new_figure(3.5).get_size_inches()
    mpl.rcParams.update({"figure.figsize": size, "figure.constrained_layout.use": True})


def _table(definition: Definition, returned: Any) -> pd.DataFrame:
    """With its index as the first columns. Each column has a name of its own, and numbers, times or text."""
    if not isinstance(returned, pd.DataFrame | pd.Series | Mapping):
        what = "nothing" if returned is None else f"a {type(returned).__name__}"
        raise definition.error(f"returned {what}. {_WANTED}")
    try:
        is_one_row = isinstance(returned, Mapping) and all(np.ndim(cell) == 0 for cell in returned.values())
        table = pd.DataFrame([returned] if is_one_row else returned)
        is_all_missing = len(table) > 0 and table.isna().all(axis=None)
        has_row_numbers = isinstance(table.index, pd.RangeIndex) and table.index.name is None
        table = table.reset_index(drop=has_row_numbers)
    except (ValueError, TypeError) as error:
        raise definition.error(f"returned columns that make no table: {error}") from error
    names = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in table]
    if not names or len(set(names)) < len(names):
        raise definition.error("returned a table without columns, or with two of the same name.")
    if is_all_missing:
        raise definition.error("returned a table that holds only NaN. Does it allow for gaps in the series?")
    return pd.DataFrame({name: _column(table.iloc[:, place]) for place, name in enumerate(names)})


def _column(column: pd.Series) -> Any:
    """The values as (row,), in a type that both result files can hold. Durations become days."""
    column = column.infer_objects()
    if column.dtype.kind == "M":
        return pd.to_datetime(column, utc=True).dt.tz_localize(None).to_numpy()
    if column.dtype.kind == "m":
        return (column / pd.Timedelta(days=1)).to_numpy()
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan) if column.hasnans else column.to_numpy()
    is_missing = column.isna()
    return ["" if missing else str(cell) for cell, missing in zip(column, is_missing, strict=True)]


def _dataset(table: pd.DataFrame) -> xr.Dataset:
    """A variable over ``row`` for each column. ``long_name`` has the name, which netCDF may not allow."""
    dataset = xr.Dataset()
    for column in table:
        name = re.sub(r"\W+", "_", column).strip("_") or "column"
        while name in dataset or name == "row":
            name += "_"
        dataset[name] = "row", table[column].to_numpy(), {"long_name": column}
    return dataset


def _findings(table: pd.DataFrame) -> list[str]:
    """A single row is told in full."""
    if len(table) != 1:
        return [f"{len(table):,} rows of {', '.join(table)}."]
    cells = {name: table[name].iloc[0] for name in table}
    told = [
        f"{name} {cell:.4g}" if isinstance(cell, float) else f"{name} {cell}" for name, cell in cells.items()
    ]
    return [f"{', '.join(told)}."]


def _plain_figure(table: pd.DataFrame) -> Figure:
    """A panel for each column of numbers, against the first column."""
    has_axis = len(table) > 1 and len(table.columns) > 1
    first = table.columns[0]
    columns = [name for name in table.columns[1 if has_axis else 0 :] if table[name].dtype.kind in "biuf"]
    if not columns or len(table) < 2:
        figure, (axes,) = style.panels(0.2)
        axes.set_title(style.plain(_findings(table)[0]))
        axes.set_axis_off()
        return figure
    along = table[first] if has_axis else pd.Series(range(len(table)))
    if along.dtype.kind not in "biufM":
        along = along.map(style.plain)
    figure, panels = style.panels(*[1.5] * len(columns[:MOST_PANELS]))
    for axes, name in zip(panels, columns, strict=False):
        axes.plot(along.to_numpy(), table[name].to_numpy(), ".", markersize=3)
        axes.set_ylabel(style.plain(name))
    panels[-1].set_xlabel(style.plain(first if has_axis else "row"))
    return figure
