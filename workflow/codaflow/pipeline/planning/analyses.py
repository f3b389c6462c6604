"""The jobs of the sections ``analyses`` and ``earthquakes``. Each analysis says itself what it needs."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from codaflow.core.channels import station_of
from codaflow.core.errors import prefix_errors
from codaflow.core.geometry import Position
from codaflow.core.pairs import Pair
from codaflow.pipeline.planning import correlate, measure
from codaflow.pipeline.planning.peaks import ShakingPlan, shaking
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.analysis import BaseAnalysis, require_members
from codaflow.study.needs import Needs
from codaflow.study.view import StudyView

SECTIONS = ("analyses", "earthquakes")


class AnalysisPlan:
    """The plan as one analysis sees it. ``PlanView`` describes the methods."""

    def __init__(self, plan: Plan, analysis: str) -> None:
        self._plan = plan
        self._analysis = analysis
        self.study: StudyView = plan.study
        self.paths = plan.paths

    def days(self) -> int:
        first, last = self._plan.span
        return last + 1 - first

    def stations(self) -> list[str]:
        stations = {station_of(channel) for channel in self._plan.channels}
        for name in self.study.imports:
            stations.update(station for pair in self.pairs(name) for station in pair.stations)
        return sorted(stations)

    def positions(self) -> Mapping[str, Position]:
        return self._plan.positions

    def pairs(self, correlation: str) -> list[Pair]:
        return self._plan.pairs(correlation)

    def measured_pairs(self, measurement: str) -> list[Pair]:
        return self._plan.measured_pairs(measurement)

    def usable_pairs(self, measurement: str) -> list[Pair]:
        return measure.usable_pairs(self._plan, measurement)

    def stacks(self, correlation: str) -> int:
        return correlate.times_of(self._plan, correlation)

    def correlogram_files(self, correlation: str, pairs: Iterable[Pair]) -> list[str]:
        return correlate.correlogram_files(self._plan, correlation, pairs)

    def correlogram_memory(self, correlation: str, pairs: int = 1) -> float:
        return correlate.array_memory(self._plan, correlation, pairs)

    def pair_memory(self, measurement: str) -> float:
        return measure.pair_memory(self._plan, measurement)

    def network_memory(self, measurement: str) -> float:
        return measure.stack_memory(self._plan, measurement)

    def peak_jobs(self) -> ShakingPlan:
        return shaking(self._plan, self._analysis)


def _entry(plan: Plan, section: str, analysis: str) -> BaseAnalysis:
    return getattr(plan.study, section)[analysis]


@cache
def _needs(plan: Plan, section: str, analysis: str) -> Needs:
    with prefix_errors(f"{section}.{analysis}"):
        return _entry(plan, section, analysis).needs(AnalysisPlan(plan, analysis))


def of_type(plan: Plan, section: str, kind: str) -> list[str]:
    """The names of a section's entries of one type."""
    return [name for name, entry in getattr(plan.study, section).items() if entry.type == kind]


def input_files(plan: Plan, section: str, analysis: str) -> dict[str, list[str]]:
    """By name: ``results`` of other entries, ``correlograms``, and any that the analysis names itself."""
    needs = _needs(plan, section, analysis)
    addresses = _entry(plan, section, analysis).addresses(plan.study).values()
    results = {plan.paths.of_section(address.section)(address.name).nc for address in addresses}
    further = {name: list(files) for name, files in needs.files.items()}
    return {"results": sorted(results), "correlograms": list(needs.correlograms), **further}


def megabytes(plan: Plan, section: str, analysis: str) -> float:
    """The job's memory."""
    return _needs(plan, section, analysis).megabytes


def settings(plan: Plan, section: str, analysis: str) -> dict[str, Any]:
    """As plain values, for the job's params."""
    with prefix_errors(f"{section}.{analysis}"):
        return _entry(plan, section, analysis).job_settings()


def addresses(plan: Plan, section: str, analysis: str) -> dict[str, tuple[Any, ...]]:
    """As plain values, for the job's params."""
    named = _entry(plan, section, analysis).addresses(plan.study)
    return {text: tuple(address) for text, address in named.items()}


def values(plan: Plan, section: str, analysis: str) -> dict[str, Any]:
    """The further plain values that the job needs, by name."""
    return dict(_needs(plan, section, analysis).values)


def value(plan: Plan, section: str, name: str, analysis: str) -> Any:
    """One of the ``values``."""
    return _needs(plan, section, analysis).values[name]


def check(plan: Plan) -> None:
    """What the archive already shows to be wrong is said before any job."""
    for section in SECTIONS:
        for name, entry in getattr(plan.study, section).items():
            with prefix_errors(f"{section}.{name}"):
                _check_members(plan, entry)
                entry.check_plan(AnalysisPlan(plan, name))
                entry.job_settings()


def _check_members(plan: Plan, entry: BaseAnalysis) -> None:
    """The stations and pairs that are named as ``MEASUREMENT/MEMBER`` must exist."""
    for section, name, parts in entry.addresses(plan.study).values():
        if section != "measurements" or name not in plan.study.measured or not parts:
            continue
        pairs = plan.measured_pairs(name)
        if "-" in parts[0]:
            members = [pair.name for pair in pairs]
        else:
            members = [station for pair in pairs for station in pair.stations]
        require_members("", parts, name, members)
