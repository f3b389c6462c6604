"""``open_results``: a study's folder of results, opened by the names of the study file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from codaflow.core.errors import InputError, listing
from codaflow.reopen.correlations import read_correlations
from codaflow.reopen.unlisted import infer_listing, names_on_disk
from codaflow.results import store
from codaflow.results.correlation_list import read_correlation_list
from codaflow.results.files import PathLike
from codaflow.results.paths import Paths, Stem
from codaflow.results.stations import StationFiles

if TYPE_CHECKING:
    from codaflow.models import Fit


def open_results(folder: PathLike) -> Results:
    """Open the results of a study. Nothing is read until it is asked for, and nothing is written.

    Parameters
    ----------
    folder
        The study's own folder of results, such as ``results/demo``. It may have been moved or copied, and
        may come from an earlier release. Neither the study file nor the waveforms are needed.

    Returns
    -------
    Results
        With the methods ``correlations(name)``, ``dvv(name)`` and ``fit(name)``. Printing it lists the names.

    Raises
    ------
    InputError
        If the folder does not exist, or holds no correlations, dv/v or models.

    Examples
    --------
    After a run of a study ``small``, with the correlation ``noise`` and the measurement ``daily``:

    >>> import codaflow
    >>> from codaflow.measure import measure
    >>> results = codaflow.open_results("results/small")
    >>> correlations = results.correlations("noise")
    >>> correlations.dims
    ('pair', 'time', 'lag')
    >>> again = measure(correlations, coda=["2s", "12s"], coda_velocity=2000)
    >>> bool(abs(again["dvv"] - results.dvv("daily")["dvv"]).max() < 1e-6)
    True
    """
    path = Path(folder).expanduser()
    if not path.is_dir():
        raise InputError(f"{path} is not a folder. {_studies_in(path.parent)}")
    results = Results(path.absolute())
    if not any(results._names().values()):
        raise InputError(f"{path} holds no correlations, dv/v or models. {_studies_in(path)}")
    return results


@dataclass(frozen=True, repr=False)
class Results:
    """A study's results, as ``open_results`` gives them. Each call reads the files again."""

    folder: Path

    def correlations(self, name: str) -> xr.DataArray:
        """The stacks of one entry of the study's ``correlations`` or ``imports``, as ``measure`` takes them.

        They are those of the study as it was last run. Files of pairs or days that it no longer has are
        passed over.

        Returns
        -------
        xarray.DataArray
            Correlations as (pair, time, lag), in memory with four bytes for each. ``time`` is the start of a
            stack in UTC, and ``lag`` is in seconds. A stack without data is NaN. The coordinate ``count``
            (pair, time) has the windows in each stack, and ``distance`` (pair) is in metres. ``attrs`` has
            the ``band`` in Hz, ``stack_seconds``, and the ``settings`` as JSON.

        Raises
        ------
        InputError
            If there is no such name, or if its files are missing or were made with other settings.
        """
        self._require(name, "correlation")
        listed = read_correlation_list(self._paths.correlation_list)
        entry = infer_listing(self._paths, name) if listed is None else listed[name]
        return read_correlations(self._paths, name, entry)

    def dvv(self, name: str) -> xr.Dataset:
        """One entry of the study's ``measurements``: the content of ``dvv/<name>.nc``.

        Returns
        -------
        xarray.Dataset
            ``dvv`` and ``dvv_error`` (time) are fractions, and a positive dv/v is faster. A measurement from
            waveforms also has ``flag``, and ``pair_dvv`` (pair, time) and so on. Values of low coherence are
            included. Give ``fit`` the whole dataset, so that it can leave them out by their ``flag``.
        """
        self._require(name, "measurement")
        return store.load(self._paths.dvv(name).nc)

    def fit(self, name: str, station: str | None = None) -> Fit:
        """One entry of the study's ``models``, as the ``Fit`` that ``codaflow.models.fit`` returns.

        A model with ``each: station`` needs the ``station``.
        """
        from codaflow.models import Fit  # it loads numba, which nothing else here needs

        self._require(name, "model")
        index = Path(self._paths.by_station("models")(name).json)
        if station is not None:
            if not index.exists():
                raise InputError(f"the model '{name}' has one fit, and none by station. Name no station.")
            return Fit(store.load(StationFiles(index, name).file(station)))
        if not Path(self._paths.model(name).nc).exists():
            stations = listing(StationFiles(index).succeeded)
            raise InputError(f"the model '{name}' has a fit for each station. Name one of: {stations}.")
        return Fit(store.load(self._paths.model(name).nc))

    def __repr__(self) -> str:
        lines = [f"  {kind}s: {listing(names, 30)}" for kind, names in self._names().items()]
        return "\n".join([f"Results in {self.folder}", *lines])

    @property
    def _paths(self) -> Paths:
        return Paths(self.folder)

    def _names(self) -> dict[str, Sequence[str]]:
        listed = read_correlation_list(self._paths.correlation_list)
        return {
            "correlation": names_on_disk(self._paths) if listed is None else list(listed),
            "measurement": _names_of_files(self._paths.dvv),
            "model": _names_of_files(self._paths.model, self._paths.by_station("models")),
        }

    def _require(self, name: str, kind: str) -> None:
        names = self._names()[kind]
        if name not in names:
            raise InputError(f"{self.folder} has no {kind} '{name}'. Its {kind}s: {listing(names, 30)}.")


def _names_of_files(*stems: Stem) -> list[str]:
    return sorted({file.stem for stem in stems for file in stem.parent.glob("*.nc")})


def _studies_in(folder: Path) -> str:
    """For a message: the folders of results that the user may have meant."""
    logs = [*folder.glob("*/logs"), *folder.glob("results/*/logs")]
    if not logs:
        return "Name the folder of one study, such as results/demo."
    return f"Name the folder of one study: {listing(sorted(path.parent for path in logs))}."
