"""The settings that the analyses of several models share."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from codaflow.study.analysis import BaseAnalysis
from codaflow.study.section import require
from codaflow.study.sources import Address
from codaflow.study.values import DISTINCT, Name, Several
from codaflow.study.view import StudyView


class OverModels(BaseAnalysis):
    """An analysis that reads models."""

    models: Annotated[Several[Name], Field(max_length=6), DISTINCT]
    """Entries of `models`."""

    def addresses(self, study: StudyView) -> dict[str, Address]:
        return {f"models:{name}": Address("models", name) for name in self.models}

    def check(self, study: StudyView) -> None:
        for name in self.models:
            require("models", name, study.models, "models")
