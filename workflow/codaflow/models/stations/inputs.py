"""What one station's model is fitted to, from the files of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from codaflow.models.result import Fit
from codaflow.results import store
from codaflow.results.dvv import load_dvv
from codaflow.results.files import PathLike
from codaflow.results.stations import StationFiles


@dataclass(frozen=True)
class StationData:
    """The arguments of ``fit`` that differ from station to station."""

    dvv: Any
    series: Mapping[str, Any] = field(default_factory=dict)
    events: Mapping[str, Any] = field(default_factory=dict)
    models: Mapping[str, Fit] = field(default_factory=dict)


class NetworkFiles:
    """The inputs of a job. ``names`` and ``paths`` are by section, and in the same order.

    A JSON file is the index of an entry with a file for each station. A netCDF file serves all stations.
    """

    def __init__(self, names: Mapping[str, Sequence[str]], paths: Mapping[str, Sequence[PathLike]]) -> None:
        self._entries: dict[str, dict[str, StationFiles | Path]] = {}
        for section, entries in names.items():
            named = zip(entries, paths[section], strict=True)
            self._entries[section] = {name: _opened(Path(path), name) for name, path in named}

    @property
    def sections(self) -> list[str]:
        """Those of the study file that the inputs come from."""
        return list(self._entries)

    @property
    def stations(self) -> list[str]:
        """Those of the first measurement, also the ones whose table could not be read."""
        first = next(iter(self._entries["measurements"].values()))
        assert isinstance(first, StationFiles)
        return list(first.stations)

    def files(self, section: str, station: str) -> dict[str, Path]:
        """Raises an ``InputError`` if the station lacks one of them."""
        return {
            name: entry.file(station) if isinstance(entry, StationFiles) else entry
            for name, entry in self._entries[section].items()
        }

    def load(self, station: str, causal: bool = False) -> StationData:
        """``causal`` is as in ``read_dvv``."""
        return StationData(
            dvv={name: load_dvv(path, causal) for name, path in self.files("measurements", station).items()},
            series={name: store.load(path) for name, path in self.files("series", station).items()},
            events={name: store.load(path) for name, path in self.files("events", station).items()},
            models={name: Fit(store.load(path)) for name, path in self.files("models", station).items()},
        )


def _opened(path: Path, name: str) -> StationFiles | Path:
    return StationFiles(path, name) if path.suffix == ".json" else path
