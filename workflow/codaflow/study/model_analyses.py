"""Analyses that set several fitted models side by side."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from codaflow.core.errors import SettingError
from codaflow.study.analysis import BaseAnalysis
from codaflow.study.section import require
from codaflow.study.sources import Address
from codaflow.study.tables import Text
from codaflow.study.values import DISTINCT, Name, Several, Share

if TYPE_CHECKING:
    from codaflow.study.root import Study


class OverModels(BaseAnalysis):
    """An analysis that reads models."""

    models: Annotated[Several[Name], Field(max_length=6), DISTINCT]
    """Entries of `models`."""

    def addresses(self, study: Study) -> dict[str, Address]:
        return {f"models:{name}": Address("models", name) for name in self.models}

    def check(self, study: Study) -> None:
        for name in self.models:
            require("models", name, study.models, "models")


class Searches(OverModels):
    """Where the repeated searches of several models ended, in one set of histograms."""

    type: Literal["searches"]
    """The kind of analysis."""
    parameters: Annotated[Several[Text], Field(max_length=8), DISTINCT]
    """Keys, such as `water.decay`, that every model fits. The second is also drawn against the first."""
    best: Share = Field(default=1, gt=0, le=1)
    """The share of each model's searches, with the lowest misfit, that is kept."""

    def check(self, study: Study) -> None:
        super().check(study)
        for name in self.models:
            if study.models[name].search.repeats < 2:
                raise SettingError("models", f"'{name}' is searched once. Add 'search: {{repeats: 50}}'.")


class Kernels(OverModels):
    """The depth sensitivity of the coda at each lapse time, as each model's reservoir has it."""

    type: Literal["kernels"]
    """The kind of analysis."""

    def addresses(self, study: Study) -> dict[str, Address]:
        measured = {name for model in self.models for name in study.models[model].measurement}
        own = {f"measurements:{name}": Address("measurements", name) for name in sorted(measured)}
        return super().addresses(study) | own

    def check(self, study: Study) -> None:
        super().check(study)
        for name in self.models:
            if not any(getattr(term, "kernel", None) for term in study.models[name].terms.values()):
                raise SettingError("models", f"'{name}' has no reservoir with a kernel. Add 'kernel: {{}}'.")
