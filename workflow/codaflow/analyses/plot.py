"""The figure of an entry of ``analyses`` or ``earthquakes``, from its netCDF file."""

import json
from collections.abc import Iterable

from codaflow.figures import style
from codaflow.figures.truth import Truth
from codaflow.results import store
from codaflow.results.files import PathLike
from codaflow.study.analysis_types import analysis_types


def plot_analysis(result: PathLike, paths: Iterable[PathLike], truth: PathLike | None = None) -> None:
    """Draw the netCDF file ``result`` into each of ``paths``. ``truth`` is a synthetic study's file."""
    dataset = store.load(result)
    settings = json.loads(dataset.attrs["settings"])
    draw = analysis_types()[settings["type"]].draw
    assert draw, "a plugin's analysis is drawn by the job that computes it"
    figure, caption = draw(dataset, settings, Truth(truth))
    figure.align_ylabels()
    style.save(figure, paths, " ".join([caption, *dataset.attrs.get("notes", "").splitlines()]))
