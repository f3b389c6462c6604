"""A measurement's two steps on correlograms in memory, with the settings as a study file gives them."""

from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

from codaflow.measure.engine.pair_files import PairFiles
from codaflow.measure.engine.pipeline import write_measurement, write_pair
from codaflow.results import store
from codaflow.results.paths import Stem
from codaflow.study.measurements import parse_measurement


def settings_of(**keys):
    return parse_measurement({"correlation": "c", **{k: v for k, v in keys.items() if v is not None}})


def measured_pair(correlogram, **keys):
    """The content of the pair's file."""
    with TemporaryDirectory() as folder:
        write_pair(Path(folder) / "pair.nc", correlogram.pair, [correlogram], settings_of(**keys))
        return store.load(Path(folder) / "pair.nc")


def combined(folder, correlograms, **keys):
    """The content of the measurement's file, which stays in the folder as dvv.nc."""
    settings, files = settings_of(**keys), []
    for correlogram in correlograms:
        files.append(folder / f"measured.{correlogram.pair.name}.nc")
        write_pair(files[-1], correlogram.pair, [correlogram], settings)
    write_measurement(
        PairFiles(files, "m", settings), SimpleNamespace(**Stem(f"{folder}/", "dvv").outputs()), "m", settings
    )
    return store.load(folder / "dvv.nc")
