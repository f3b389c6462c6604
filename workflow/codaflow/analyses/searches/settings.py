"""The keys of ``type: searches``, and what its job needs."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from codaflow.analyses.shared.model_settings import OverModels
from codaflow.core.errors import SettingError
from codaflow.study.tables import Text
from codaflow.study.values import DISTINCT, Several, Share
from codaflow.study.view import StudyView


class Searches(OverModels):
    """Where the repeated searches of several models ended, in one set of histograms."""

    type: Literal["searches"]
    """The kind of analysis."""
    parameters: Annotated[Several[Text], Field(max_length=8), DISTINCT]
    """Keys, such as `water.decay`, that every model fits. The second is also drawn against the first."""
    best: Share = Field(default=1, gt=0, le=1)
    """The share of each model's searches, with the lowest misfit, that is kept."""

    def check(self, study: StudyView) -> None:
        super().check(study)
        for name in self.models:
            if study.models[name].search.repeats < 2:
                raise SettingError("models", f"'{name}' is searched once. Add 'search: {{repeats: 50}}'.")
