"""The settings that SeisMIC keeps in each file of correlations."""

from pathlib import Path
from typing import Any

from codaflow.io.exchange.containers import open_hdf5
from codaflow.io.exchange.formats.seismic import settings_in
from codaflow.io.exchange.recipes import OldRecipe
from codaflow.io.exchange.series import Series
from codaflow.study.values import duration_text

_ALWAYS_DONE = ("detrend", "detrend_st", "demean", "taper", "cos_taper_st", "zeroPadding")
_STEPS = {"signBitNormalization": "onebit", "FDsignBitNormalization": "onebit", "spectralWhitening": "whiten"}


def recipe_of(file: Path, series: Series) -> OldRecipe | None:
    with open_hdf5(file) as content:
        if (old := settings_in(content)) is None:
            return None
    recipe, arguments = OldRecipe(file.name), old["corr_args"]
    steps: list[Any] = []
    bands = []
    lists = old.get("preProcessing"), arguments.get("TDpreProcessing"), arguments.get("FDpreProcessing")
    for step in (step for own in lists for step in own or ()):
        name, given = step["function"].rpartition(".")[2], step.get("args") or {}
        corners = given.get("filter_option", given)
        if name == "FDfilter":
            bands.append(given["flimit"][1:3])
        elif name in ("TDfilter", "stream_filter") and {"freqmin", "freqmax"} <= set(corners):
            bands.append([corners["freqmin"], corners["freqmax"]])
        elif name in _STEPS:
            steps.append(_STEPS[name])
        elif name == "clip":
            steps.append({"clip": {"factor": given["std_factor"]}})
        elif name == "TDnormalization":
            steps.append({"running_mean": {"window": duration_text(given["windowLength"])}})
        elif name not in _ALWAYS_DONE:
            recipe.lose(name, given, "codaflow has no such step")
        if given.get("joint_norm"):
            recipe.lose(f"joint_norm of {name}", True)
    if bands:
        recipe.correlation["band"] = [
            float(max(low for low, _ in bands)),
            float(min(high for _, high in bands)),
        ]
    recipe.correlation["steps"] = steps
    recipe.set_windows(old["subdivision"]["corr_len"], old["subdivision"]["corr_inc"])
    if old.get("remove_response"):
        recipe.correlation["remove_response"] = True
    if old.get("joint_norm"):
        recipe.lose("joint_norm", True)
    recipe.untranslated.append("The settings of dv/v: SeisMIC does not keep them with the correlations.")
    return recipe
