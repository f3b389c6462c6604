"""Tables of no known program, whose column is named or looks like something else than dv/v."""

import re

import numpy as np

from codaflow.io.tables.cells import split_unit
from codaflow.io.tables.columns import unit_of
from codaflow.io.tables.programs.convention import Convention, Reading, follow, without_zero
from codaflow.io.tables.table import Table
from codaflow.io.tables.units import parse_unit
from codaflow.study.tables import TableMeasurement

_CHANGE_OF = r"(?:delta|[dδ])[ _]?{0}[ _]?(?:/|over|on)?[ _]?{0}"
_DVV = re.compile(_CHANGE_OF.format("[vc]"))
_DTT = re.compile(rf"(?<![a-z]){_CHANGE_OF.format('[tτ]')}(?![a-z])")
_EITHER_SIGN = re.compile(r"stretch|dilat|delay|travel|slowness|shift|epsilon|^(?:eps|ε|dt|m0?)$")
_NEAR_ONE = 0.05


def interpret(table: Table, column: int, entry: TableMeasurement) -> Reading:
    """The entry with the sign that its column's name gives, and the table with factors made changes."""
    label = table.columns[column]
    if _holds_factors(table, column, entry):
        if entry.scale is None:
            raise table.error(
                f"column '{label}' seems to hold factors near 1. Set 'unit: fraction', with 'scale: 1' if "
                "they are ratios of velocity, or 'scale: -1' if of travel time. If they are dv/v in percent, "
                "set 'unit: percent' and 'scale: 1'."
            )
        if entry.unit != "percent":
            table.notes.append("the values are factors, from which 1 was subtracted")
            return without_zero(table, column, entry, 1), entry
    name = split_unit(label)[0].casefold().replace("∆", "δ")
    is_negated = bool(re.match(r"-|minus|neg(?:ative)?[ _]", name))
    if _DVV.search(name):
        meaning = "minus dv/v" if is_negated else None
    else:
        meaning = "dt/t, which is minus dv/v" if _DTT.search(name) and not is_negated else None
        if entry.scale is None and _EITHER_SIGN.search(name):
            table.assume(f"'{label}' is taken as dv/v; if it grows as the waves slow down, set 'scale: -1'")
    if meaning is None:
        return table, entry
    return follow(table, entry, Convention(label, meaning, None, -1))


def _holds_factors(table: Table, column: int, entry: TableMeasurement) -> bool:
    """Whether all values lie near 1, in a column that does not call itself percent."""
    unit = parse_unit(unit_of(table, column, None))
    if unit and unit.factor != 1:
        return False
    values = table.numbers(column, entry.decimal, entry.missing)
    values = values[np.isfinite(values)]
    return len(np.unique(values)) > 1 and bool((np.abs(values - 1) < _NEAR_ONE).all())
