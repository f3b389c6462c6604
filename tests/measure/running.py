"""The engine on correlograms in memory, with the settings as a study file gives them."""

from codaflow.measure.engine.measurement import measure_pairs
from codaflow.measure.engine.pair_files import pair_file
from codaflow.measure.engine.sources import in_memory
from codaflow.results import store
from codaflow.results.paths import Stem
from codaflow.study.measurements import parse_measurement


def settings_of(**keys):
    return parse_measurement({"correlation": "c", **{k: v for k, v in keys.items() if v is not None}})


def measured_pair(correlogram, ends=(), **keys):
    """The content of the pair's file."""
    file = pair_file(correlogram.pair, [correlogram], settings_of(**keys), ends)
    return store.as_dataset(file.copy_to, "A pair", {})


def combined(folder, correlograms, ends=None, **keys):
    """The content of the measurement's file, which stays in the folder as dvv.nc."""
    correlograms = list(correlograms)
    pairs = [correlogram.pair for correlogram in correlograms]
    result = measure_pairs(in_memory(correlograms), pairs, "m", settings_of(**keys), ends)
    result.save(**Stem(f"{folder}/", "dvv").outputs())
    return store.load(folder / "dvv.nc")
