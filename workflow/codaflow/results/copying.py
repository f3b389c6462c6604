"""A copy of a netCDF result with other text in it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from codaflow.results.files import PathLike
from codaflow.results.opening import open_file


def copy_netcdf(source: PathLike, target: PathLike, reworded: Callable[[str], str]) -> None:
    """Copy every number as it is, and pass every text through ``reworded``.

    The file is written anew, because one that is changed in place keeps the old text in its unused space.
    """

    def attributes(holder: Any) -> dict[str, Any]:
        held = {name: holder.getncattr(name) for name in holder.ncattrs() if name != "_FillValue"}
        return {name: with_new_text(value) for name, value in held.items()}

    def with_new_text(value: Any) -> Any:
        if isinstance(value, list):
            return [with_new_text(item) for item in value]
        return reworded(value) if isinstance(value, str) else value

    with open_file(source) as old, open_file(target, "w") as new:
        old.set_auto_maskandscale(False)
        new.setncatts(attributes(old))
        for name, dimension in old.dimensions.items():
            new.createDimension(name, len(dimension))
        for name, variable in old.variables.items():
            fill = getattr(variable, "_FillValue", None)
            copy = new.createVariable(name, variable.dtype, variable.dimensions, fill_value=fill)
            copy.setncatts(attributes(variable))
            copy.set_auto_maskandscale(False)
            if variable.size and variable.dtype is str:
                copy[...] = np.vectorize(reworded, otypes=[object])(variable[...])
            elif variable.size:
                copy[...] = variable[...]
