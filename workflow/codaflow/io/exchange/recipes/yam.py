"""The settings in yam's conf.json."""

import json
import re
from pathlib import Path
from typing import Any

from codaflow.io.exchange.recipes import OldRecipe, beside
from codaflow.io.exchange.series import Series

_SIDES = {"both": "both", "left": "positive", "right": "negative"}  # its lags run the other way
_NO_MATTER = (
    *("based_on", "startdate", "enddate", "downsample", "max_lag", "stack", "keep_correlations"),
    *("station_combinations", "component_combinations", "only_auto_correlation", "filter_inventory"),
    *("num_stretch", "njobs", "parallel_inner_loop", "dataset_kwargs"),
)


def recipe_of(file: Path, series: Series) -> OldRecipe | None:
    if (source := beside(file, "conf.json", 2)) is None:
        return None
    settings = json.loads(re.sub(r"#.*", "", source.read_text(encoding="utf-8")))
    recipe, old = OldRecipe(str(source)), _entry(settings["correlate"], series.source.removeprefix("c"))
    window = old.pop("length", 3600)
    recipe.set_windows(window, window - old.pop("overlap", 1800))
    whitening, timing = (
        dict(old.pop(key, None) or {}) for key in ("spectral_whitening_options", "time_norm_options")
    )
    names, steps = old.pop("normalization", None) or [], list[Any]()
    bands = [old.pop("filter", None)]
    for name in [names] if isinstance(names, str) else names:
        if name == "spectral_whitening":
            bands.append(whitening.pop("filter", None))
            steps.append(
                {"whiten": {"smooth": smooth}} if (smooth := whitening.pop("smooth", 0)) else "whiten"
            )
            recipe.lose("normalization", name, "yam whitens a day at a time, and codaflow each window")
        elif name == "clip":
            steps.append({"clip": {"factor": timing.pop("clip_factor", None) or timing.pop("clip_value", 2)}})
        elif name == "1bit":
            steps.append("onebit")
        else:
            recipe.lose("normalization", name, "codaflow has no such step")
    recipe.correlation["steps"] = steps
    lows, highs = ([float(band[end]) for band in bands if band and band[end]] for end in (0, 1))
    if lows and highs:
        recipe.correlation["band"] = [max(lows), min(highs)]
    if coverage := old.pop("discard", None):
        recipe.correlation["min_coverage"] = coverage
    if old.pop("remove_response", False):
        recipe.correlation["remove_response"] = True
    left = old | whitening | timing | _measurement(recipe, settings.get("stretch") or {})
    for name, value in left.items():
        if name not in _NO_MATTER and value is not None:
            recipe.lose(name, value)
    inventory = settings.get("io", {}).get("inventory")
    if isinstance(inventory, str):
        pattern = source.parent / inventory
        recipe.inventory = sorted(Path(pattern.anchor).glob(str(pattern.relative_to(pattern.anchor))))
    return recipe


def _measurement(recipe: OldRecipe, entries: dict[str, Any]) -> dict[str, Any]:
    """From the first entry of ``stretch``. It returns the keys that are left."""
    if not entries:
        return {}
    first, *others = entries
    old, keys = _entry(entries, first), recipe.measurement
    if others:
        recipe.lose("stretch", ", ".join(others), f"only the entry {first} is translated")
    keys["coda"] = [float(lag) for lag in old.pop("tw")]
    keys["max_change"] = f"{old.pop('max_stretch', 10):g}%"
    if velocity := old.pop("tw_relative", None):
        keys["coda_velocity"] = 1000.0 * velocity
    if old.get("filter") and all(old["filter"]):
        keys["band"] = old.pop("filter")
    if (sides := _SIDES[old.pop("sides", "both")]) != "both":
        keys["sides"] = sides
    return old


def _entry(entries: dict[str, Any], name: str, depth: int = 0) -> dict[str, Any]:
    """With what it inherits."""
    own = entries[name]
    return (_entry(entries, own["based_on"], depth + 1) if "based_on" in own and depth < 20 else {}) | own
