"""The keys of ``type: kernels``, and what its job needs."""

from __future__ import annotations

from typing import Literal

from codaflow.analyses.shared.model_settings import OverModels
from codaflow.core.errors import SettingError
from codaflow.study.sources import Address
from codaflow.study.view import StudyView


class Kernels(OverModels):
    """The depth sensitivity of the coda at each lapse time, as each model's reservoir has it."""

    type: Literal["kernels"]
    """The kind of analysis."""

    def addresses(self, study: StudyView) -> dict[str, Address]:
        measured = {name for model in self.models for name in study.models[model].measurement}
        measurements = {f"measurements:{name}": Address("measurements", name) for name in sorted(measured)}
        return super().addresses(study) | measurements

    def check(self, study: StudyView) -> None:
        super().check(study)
        for name in self.models:
            if not any(getattr(term, "kernel", None) for term in study.models[name].terms.values()):
                raise SettingError("models", f"'{name}' has no reservoir with a kernel. Add 'kernel: {{}}'.")
