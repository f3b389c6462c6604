"""The comparisons section."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from codaflow.core.errors import SettingError
from codaflow.study.section import Section, require
from codaflow.study.values import DISTINCT, Name
from codaflow.study.view import StudyView


class Comparison(Section):
    """Tests which of several models the data support best."""

    models: Annotated[list[Name], Field(min_length=2), DISTINCT]
    """Models of the same measurement, fitted over the same days with the same weights."""
    each: Literal["station"] | None = None
    """Compare them at [each station](../docs/networks.md). It is the default if they have `each`."""

    def check(self, study: StudyView) -> None:
        first, *others = (require("models", name, study.models, "models") for name in self.models)
        if self.each and not first.each:
            raise SettingError("each", "the models have one fit. Give them 'each: station' too.")
        for name, other in zip(self.models[1:], others, strict=True):
            for key in ("measurement", "each", "fit", "weighted"):
                if getattr(other, key) != getattr(first, key):
                    raise SettingError(
                        "models",
                        f"'{self.models[0]}' and '{name}' differ in '{key}', so their misfits cannot be "
                        "compared. Make it the same.",
                    )
