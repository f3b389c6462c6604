"""The analysis of how much a measurement's settings matter."""

from __future__ import annotations

import math
from contextlib import suppress
from itertools import product
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from codaflow.core.errors import SettingError
from codaflow.core.pairs import Pair, arrays
from codaflow.study.analysis import BaseAnalysis
from codaflow.study.arrays import check_arrays
from codaflow.study.measurements import METHODS, CodaMeasurement, parse_measurement
from codaflow.study.needs import Needs, PlanView
from codaflow.study.section import require
from codaflow.study.values import Lag, Name, Positive, Range, Several
from codaflow.study.view import StudyView

MOST_CHOICES = 60


def _ranges(given: Any) -> Any:
    """One range stands for a list of one."""
    is_one = isinstance(given, list | tuple) and given and not isinstance(given[0], list | tuple)
    return [given] if is_one else given


class Choices(BaseAnalysis):
    """A measurement made again with other bands, codas and methods: each one's error, and their spread."""

    type: Literal["choices"]
    """The kind of analysis."""
    measurement: Name
    """The entry of `measurements` whose correlations and other settings are used."""
    bands: Annotated[list[Range[Positive]], BeforeValidator(_ranges), Field(min_length=1)] | None = None
    """Bands in Hz, within the correlation's. By default, the measurement's band and its two halves."""
    codas: Annotated[list[Range[Lag]], BeforeValidator(_ranges), Field(min_length=1)] | None = None
    """Coda windows. By default, the measurement's coda and its two halves."""
    methods: Several[Name] | None = None
    """Methods. By default, the measurement's own, `stretching` and `mwcs`."""
    max_pairs: int = Field(default=12, ge=1)
    """Of more pairs than this, an even selection is measured. With `likelihood`, it is of whole arrays, and
    has at least one."""

    def grid(self, measurement: CodaMeasurement, band: tuple[float, float]) -> list[dict[str, Any]]:
        """The settings of each choice, with the measurement's own first. ``band`` is the correlation's."""
        low, high = measurement.band or band
        start, end = measurement.coda
        middle = float(f"{math.sqrt(low * high):.3g}")
        half = float(f"{(start + end) / 2:.3g}")
        bands = self.bands or [(low, high), (low, middle), (middle, high)]
        codas = self.codas or [(start, end), (start, half), (half, end)]
        methods = self.methods or [measurement.method, "stretching", "mwcs"]
        every = dict.fromkeys(
            [(measurement.method, (low, high), measurement.coda), *product(methods, bands, codas)]
        )
        shared = measurement.settings(*CodaMeasurement.model_fields)
        return [
            (measurement.settings() if method == measurement.method else shared)
            | {"method": method, "band": band, "coda": coda}
            for method, band, coda in every
        ]

    def check(self, study: StudyView) -> None:
        measurement = require("measurement", self.measurement, study.measured, "measurements")
        recipe = require("measurement", measurement.correlation, study.sources, "correlations").recipe
        for method in self.methods or ():
            require("methods", method, METHODS, "methods")
        count = len(self.grid(measurement, recipe.band))
        if count > MOST_CHOICES:
            raise SettingError("", f"these are {count} choices, and {MOST_CHOICES} is the limit. List fewer.")
        for key, listed in (("band", self.bands), ("coda", self.codas)):
            for limits in listed or ():
                try:
                    keys = measurement.settings(*CodaMeasurement.model_fields) | {
                        "method": "stretching",
                        key: limits,
                    }
                    parse_measurement(keys).check_source(recipe)
                except SettingError as error:
                    raise SettingError(
                        f"{key}s", f"[{limits[0]:g}, {limits[1]:g}]: {error.problem}"
                    ) from None

    def needs(self, plan: PlanView) -> Needs:
        measurement = plan.study.measured[self.measurement]
        sets = self._sets_of_pairs(measurement, plan.usable_pairs(self.measurement))
        largest = max(map(len, sets))
        stride = math.ceil(len(sets) / max(self.max_pairs // largest, 1))
        pairs = [pair for its_pairs in sets[::stride] for pair in its_pairs]
        return Needs(
            megabytes=500 + plan.correlogram_memory(measurement.correlation, largest),
            correlograms=plan.correlogram_files(measurement.correlation, pairs),
        )

    def _sets_of_pairs(self, measurement: CodaMeasurement, pairs: list[Pair]) -> list[list[Pair]]:
        """What is chosen as a whole: single pairs, or arrays if a method measures those together."""
        if any(METHODS[method].is_joint for method in (measurement.method, *(self.methods or ()))):
            with suppress(SettingError):  # the job then leaves that method out, and says why
                check_arrays(pairs, pairs, measurement.correlation)
                return arrays(pairs)
        return [[pair] for pair in pairs]
