"""What the job of an analysis needs, and what the analysis may ask the plan in order to say so."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from codaflow.core.geometry import Position
from codaflow.core.pairs import Pair
from codaflow.results.paths import Paths
from codaflow.study.view import StudyView


class Needs(NamedTuple):
    """What a job needs, besides the results that its settings name."""

    megabytes: float = 1000
    """Its memory on a cluster."""
    correlograms: Sequence[str] = ()
    """Files, which become ``Inputs.correlograms``."""
    files: Mapping[str, Sequence[str]] = {}
    """Further files by name, which become ``Inputs.job[name]``."""
    values: Mapping[str, Any] = {}
    """Plain values by name, which become ``Inputs.job[name]``. The job is redone when one changes."""


class Rule(NamedTuple):
    """The Snakemake rule of a type of the ``earthquakes`` section, where each type has its own."""

    name: str
    minutes: int
    version: int = 1
    """Raise it when the results change."""
    values: Sequence[str] = ()
    """The names in ``Needs.values``."""
    tables: Sequence[str] = ()
    """Further CSV files that it writes."""


class PeakJobs(Protocol):
    """The jobs that find each station's peak ground velocity in the waveforms."""

    site: list[str]
    """The stations whose median is an event's peak."""

    def files(self) -> list[str]:
        """What the jobs write."""

    def check(self) -> None:
        """Raise an ``InputError`` if the archive cannot give the peaks."""


class PlanView(Protocol):
    """What is known before any job runs, from the study and the archive's index. Memory is in MB."""

    study: StudyView
    paths: Paths

    def days(self) -> int:
        """The length of the waveforms' record."""

    def stations(self) -> list[str]:
        """Every station of the archive and of the imports, as ``NET.STA``."""

    def positions(self) -> Mapping[str, Position]:
        """Of the stations that have coordinates."""

    def pairs(self, correlation: str) -> list[Pair]:
        """The component pairs of a correlation or an import."""

    def measured_pairs(self, measurement: str) -> list[Pair]:
        """The pairs that a measurement selects."""

    def usable_pairs(self, measurement: str) -> list[Pair]:
        """The pairs that a measurement selects, less those that are too far apart to have a coda window."""

    def stacks(self, correlation: str) -> int:
        """The number of times in a correlogram."""

    def correlogram_files(self, correlation: str, pairs: Iterable[Pair]) -> list[str]:
        """One file for each pair."""

    def correlogram_memory(self, correlation: str, pairs: int = 1) -> float:
        """For a job that holds the correlograms of so many pairs at a time."""

    def pair_memory(self, measurement: str) -> float:
        """For a job that measures one pair at a time."""

    def network_memory(self, measurement: str) -> float:
        """For a job that holds the dv/v of every pair."""

    def peak_jobs(self) -> PeakJobs:
        """Of an analysis that has the keys of ``type: shaking``."""
