"""The figures of one fit, by the names that the key ``views`` gives them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import xarray as xr

from codaflow.figures import model_fit, model_parameters, model_terms, model_variants
from codaflow.figures.style import Drawn


def draw_view(view: str, name: str, fit: xr.Dataset, truth: Any) -> Drawn:
    """A set of variants is the view ``variants_<its name>``. ``name`` heads the figure."""
    kind, _, variants = view.partition("_")
    views: dict[str, Callable[..., Drawn]] = {
        "fit": model_fit.draw_fit,
        "forecast": model_fit.draw_forecast,
        "profiles": model_parameters.draw_profiles,
        "posterior": model_parameters.draw_posterior,
        "searches": model_parameters.draw_searches,
        "variants": partial(model_variants.draw_variants, variants),
        "relaxation": model_terms.draw_relaxation,
        "thermal": model_terms.draw_thermal,
    }
    return views[kind](name, fit, truth)
