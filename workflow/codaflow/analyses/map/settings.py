"""The keys of ``type: map``, and what its job needs."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from codaflow.analyses.shared.network_settings import ByDate, OverPairs, Radius
from codaflow.core.errors import SettingError
from codaflow.study.values import (
    ShortForm,
)


def _radii(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given, given]


class Maps(ByDate, OverPairs):
    """Maps of dv/v by date. Each station shows the mean of the pairs within a circle around it."""

    type: Literal["map"]
    """The kind of analysis."""
    radius: Annotated[tuple[Radius, Radius], BeforeValidator(_radii), ShortForm(Radius)] = (50_000, 200_000)
    """The circle grows from the first radius until it holds `min_pairs`, up to the second. One value fixes
    it."""
    min_pairs: int = Field(default=10, ge=1)
    """A station whose widest circle holds fewer component pairs with a value gets none."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.radius[0] > self.radius[1]:
            raise SettingError("radius", "the first value must not be above the second.")
        return self
