"""A user's table of layers."""

import numpy as np
from numpy.typing import NDArray

from codaflow.core.errors import prefix_errors
from codaflow.io.tables.columns import unit_of
from codaflow.io.tables.origin import checked_origin
from codaflow.io.tables.reader import read_table
from codaflow.io.tables.table import Table
from codaflow.io.tables.units import parse_unit
from codaflow.study.layers import SLOWEST, Ground, GroundFile

_VS = ("vs", "shearvelocity", "swavevelocity", "svelocity", "beta")
_THICKNESS, _TOP = ("thickness", "thick", "h"), ("top", "depthtop", "topdepth", "depth", "z")


def read_ground(source: GroundFile) -> Ground:
    checked_origin(source)
    table = read_table(str(source.file))
    velocity, thickness, top = map(table.find, (_VS, _THICKNESS, _TOP))
    along = top if thickness is None else thickness
    if velocity is None or along is None:
        raise table.error(f"it needs the columns vs, and thickness or top. It has: {table.listed()}.")
    vs, lengths = _in_metres(table, velocity, "m/s"), _in_metres(table, along, "m")
    if not len(vs):
        raise table.error("it has no layer.")
    for row in map(int, np.flatnonzero(~(vs >= SLOWEST))):
        raise table.error("vs is missing, or too slow for m/s. For km/s, name the column 'vs (km/s)'.", row)
    if vs[-1] < vs.max():
        raise table.error("the last layer must be the fastest, or the waves leak into it. Add a fast one.")
    if thickness is None and lengths[0] != 0:
        raise table.error(f"'{table.columns[along]}' is each layer's top, so it must start at 0.", 0)
    # The half-space's thickness is not used.
    steps = np.diff(lengths) if thickness is None else lengths[:-1]
    for row in map(int, np.flatnonzero(~(steps > 0))):
        raise table.error("this layer has no thickness. Correct it, or remove the row.", row)
    if len(steps) and not table.unit(along) and "km" in table.unit(velocity):
        raise table.error(
            f"vs is in km/s, so give the other unit too: '{table.columns[along]} (km)' or '(m)'."
        )
    interfaces = [f"{depth:.6f}m" for depth in steps.cumsum()]
    with prefix_errors(table.name):
        return Ground.parse({"vs": vs.tolist(), "interfaces": interfaces, "vp_vs": source.vp_vs})


def _in_metres(table: Table, column: int, usual: str) -> NDArray[np.float64]:
    written = unit_of(table, column, None) or usual
    unit = parse_unit(written)
    if unit is None or unit.kind != "length" or unit.period != (1 if "/" in usual else None):
        raise table.error(
            f"column '{table.columns[column]}' is in {written}. Give it in {usual} or k{usual}."
        )
    return table.numbers(column) * unit.factor
