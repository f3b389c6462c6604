"""What the settings of every analysis share. ``analysis_types`` finds the analyses."""

from collections.abc import Iterable
from typing import Any, ClassVar

from codaflow.core.errors import SettingError, suggestion
from codaflow.core.plugins import Definition
from codaflow.study.needs import Needs, PlanView
from codaflow.study.own import Argument, Own, Signature, named_arguments, setting_field, with_plugins
from codaflow.study.section import Section, require, sections
from codaflow.study.sources import Address, AnySeries, NamedSeries, resolve
from codaflow.study.values import Name
from codaflow.study.view import StudyView

Citations = dict[str, tuple[str, str]]  # by paper: its DOI, and what it is cited for


class BaseAnalysis(Section):
    """Each writes `analyses/<name>.csv` and `.nc`, and the figure `figures/analyses/<name>`."""

    section: ClassVar[str] = "analyses"
    """The section of the study file that takes this type."""
    cites: ClassVar[Citations] = {}
    """The papers that the report lists for it."""

    def addresses(self, study: StudyView) -> dict[str, Address]:
        """The results that it reads, by the text that names them.

        By default: every key of the type ``AnySeries``, and the keys ``events`` and ``measurement``.
        """
        series = [part for _, part in sections(self) if isinstance(part, NamedSeries)]
        addresses = {named.of: resolve(named.of, study) for named in series}
        for key, section in (("events", "events"), ("measurement", "measurements")):
            name = getattr(self, key, None)
            if name:
                addresses[f"{section}:{name}"] = Address(section, name)
        return addresses

    def needs(self, plan: PlanView) -> Needs:
        """The memory of its job, and what the job reads besides the ``addresses``."""
        return Needs()

    def check_plan(self, plan: PlanView) -> None:
        """Raise a ``SettingError`` if the archive already shows that the job cannot succeed."""

    def job_settings(self) -> dict[str, Any]:
        """The settings as the job gets them. The job is redone when they change."""
        return self.settings()

    def offered_series(self) -> list[str]:
        """The dv/v series in its result, which other analyses can name as ``NAME/SERIES``."""
        return []


class WithEvents(BaseAnalysis):
    """An analysis whose figure can show earthquakes."""

    events: Name | None = None
    """An entry of `events` to mark in the figure. Over time, its five largest events are marked."""

    def check(self, study: StudyView) -> None:
        if self.events:
            require("events", self.events, study.events, "events")


class OwnAnalysis(Own, BaseAnalysis):
    """An analysis that a user's function defines. Each argument of it without a default is a series."""

    type: str
    """The function's name."""

    @classmethod
    def arguments_of(cls, definition: Definition) -> list[Argument]:
        arguments = named_arguments(definition)
        if all(argument.default is not ... for argument in arguments):
            raise definition.error("needs an argument without a default, for the series that it analyses.")
        return arguments

    @classmethod
    def fields_of(cls, signature: Signature) -> dict[str, Any]:
        return {
            argument.name: (AnySeries, ...) if argument.default is ... else setting_field(argument)
            for argument in signature.arguments
        }

    def addresses(self, study: StudyView) -> dict[str, Address]:
        series = [value for value in self.arguments().values() if isinstance(value, NamedSeries)]
        return {named.of: resolve(named.of, study) for named in series}

    def job_settings(self) -> dict[str, Any]:
        return with_plugins(self.settings(), self)

    def arguments(self) -> dict[str, Any]:
        """The function's arguments that have a value here, by name."""
        return {name: value for name, value in self if name != "type" and value is not None}


def require_dvv(key: str, named: NamedSeries, study: StudyView) -> None:
    """Refuse a series that is not a dv/v, such as rain."""
    try:
        address = resolve(named.of, study)
    except SettingError as error:
        raise SettingError(key, error.problem) from None
    if address.section in ("series", "events"):
        raise SettingError(key, f"'{named.of}' is not dv/v. Name a measurement, a region or a model's part.")


def require_members(key: str, names: Iterable[str] | None, holder: str, members: Iterable[str]) -> None:
    """Refuse names of stations or pairs that are not among the ``members`` of the ``holder``."""
    known = sorted(set(members))
    for name in names or ():
        if name not in known:
            raise SettingError(key, f"{holder} has no '{name}'. {suggestion(name, known)}")
