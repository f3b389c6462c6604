"""The keys of ``type: recovery``, and what its job needs."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from codaflow.analyses.shared.earthquakes.settings import Relaxing
from codaflow.core.errors import SettingError
from codaflow.core.times import DAY
from codaflow.study.analysis import Citations
from codaflow.study.needs import Needs, PlanView, Rule
from codaflow.study.values import (
    Name,
    PositiveDuration,
    Several,
)
from codaflow.study.view import StudyView


class Recovery(Relaxing):
    """Log-linear, exponential and relaxation fits to the early recovery from each significant drop."""

    cites: ClassVar[Citations] = {
        "Illien et al. 2022": ("10.1029/2021JB023402", "early recovery"),
        "Snieder et al. 2017": ("10.1093/gji/ggw377", "the relaxation function"),
    }
    rule: ClassVar[Rule] = Rule("fit_recovery", minutes=15, version=4, values=["profile"])

    type: Literal["recovery"]
    """The type of analysis."""
    duration: PositiveDuration = DAY
    """How much of each recovery is fitted. The next event ends it."""
    largest: Annotated[int, Field(ge=1)] | None = None
    """Fit only this many of the largest drops. By default, all."""
    model: Name | None = None
    """A model of the long series, whose misfit over its `tau_max` is stacked with that of the recoveries."""
    term: Name | None = None
    """The model's relaxation term, if it has several."""
    averages: Several[PositiveDuration] | None = None
    """The figure also shows dv/v averaged over each of these lengths of time."""

    def check(self, study: StudyView) -> None:
        super().check(study)
        self.profile(study)

    def profile(self, study: StudyView) -> str | None:
        """The key of the model's parameter whose misfit is stacked."""
        if self.model is None:
            if self.term:
                raise SettingError("term", "it is a term of 'model', which is not given. Add it.")
            return None
        model = study.models[self.model]
        terms = {
            name: term
            for name, term in model.terms.items()
            if getattr(term, "tau_max_by", None) == "all" and f"{name}.tau_max" in model.searched()
        }
        if self.term not in terms and (self.term or len(terms) != 1):
            raise SettingError(
                "term" if terms else "model",
                f"'{self.model}' has {len(terms)} relaxation terms that fit one tau_max for all events. "
                + (f"Choose from: {', '.join(terms)}." if terms else "Add one."),
            )
        key = f"{self.term or next(iter(terms))}.tau_max"
        if model.profiles is not None and [key] not in model.profiles:
            raise SettingError("model", f"it stores no misfit profile of {key}. Add that to its 'profiles'.")
        return key

    def needs(self, plan: PlanView) -> Needs:
        model = [plan.paths.model(self.model).nc] if self.model else []
        files = {**super().needs(plan).files, "model": model}
        return Needs(1500, files=files, values={"profile": self.profile(plan.study)})
