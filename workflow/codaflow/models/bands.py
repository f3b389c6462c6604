"""How far the fitted curve and each term move within the intervals of the parameters."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from codaflow.core.timeseries import Array
from codaflow.models.intervals import NORMAL_95
from codaflow.models.problem import contribution, own_values
from codaflow.models.terms.base import Term, Values

_DRAWS = 200  # the later ones mirror these


def bands(
    terms: Mapping[str, Term], best: Values, drawn: Sequence[Values], offsets: list[str], count: int
) -> xr.Dataset:
    """``margin.fitted`` and ``margin.TERM``: half the width of a 95 % band, at each of ``count`` times."""

    def curves(values: Values) -> Array:
        parts = [contribution(term, own_values(values, name)) for name, term in terms.items()]
        level = np.array([[values[key]] for key in offsets])
        return np.array([np.broadcast_to(one, (len(offsets), count)) for one in (level + sum(parts), *parts)])

    centre, drawn = curves(best), drawn[:_DRAWS]
    margins = NORMAL_95 * np.sqrt(sum((curves(values) - centre) ** 2 for values in drawn) / len(drawn))
    return xr.Dataset(
        {
            f"margin.{name}": (
                ("measurement", "time"),
                own,
                {"long_name": f"95 % margin of {name}", "units": "1"},
            )
            for name, own in zip(("fitted", *terms), np.asarray(margins), strict=True)
        }
    )
