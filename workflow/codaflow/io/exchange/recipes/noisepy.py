"""The settings in the config.yaml that NoisePy writes into its store."""

from pathlib import Path
from typing import Any

import yaml

from codaflow.io.exchange.recipes import OldRecipe, beside
from codaflow.io.exchange.series import Series
from codaflow.study.values import duration_text


def recipe_of(file: Path, series: Series) -> OldRecipe | None:
    if (source := beside(file, "config.yaml", 4)) is None:
        return None
    try:
        old = yaml.load(source.read_bytes(), yaml.BaseLoader)  # all as text: 'no' is one of its choices
    except yaml.YAMLError as error:
        raise ValueError(f"{source} is not YAML") from error
    recipe, window = OldRecipe(str(source)), float(old["cc_len"])
    steps: list[Any] = []
    if old.get("time_norm") == "one_bit":
        steps.append("onebit")
    elif old.get("time_norm") == "rma":
        rate = float(old.get("sampling_rate") or old["samp_freq"])
        steps.append({"running_mean": {"window": duration_text(float(old.get("smooth_N", 10)) / rate)}})
    if old.get("freq_norm", "no") != "no":
        points = float(old.get("smoothspect_N", 10))
        steps.append({"whiten": {"smooth": float(f"{points / window:.3g}")}} if points > 1 else "whiten")
    recipe.correlation = {"band": [float(old["freqmin"]), float(old["freqmax"])], "steps": steps}
    recipe.set_windows(window, float(old["step"]))
    if old.get("rm_resp", "no") != "no":
        recipe.correlation["remove_response"] = True
    for name, only in {"cc_method": "xcorr", "stack_method": "linear", "rm_resp_out": "VEL"}.items():
        if old.get(name, only) != only:
            recipe.lose(name, old[name])
    if float(old.get("max_over_std", "inf")) < 1000:
        recipe.lose("max_over_std", old["max_over_std"], "the step 'reject' is similar, but tests the RMS")
    return recipe
