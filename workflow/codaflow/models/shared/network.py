"""From the stations' data to their shared parameters."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from codaflow.core.errors import SettingError, suggestion
from codaflow.models.fitting import Fitting
from codaflow.models.search import search
from codaflow.models.shared.estimate import estimate_shared
from codaflow.models.shared.misfit import Station
from codaflow.results.stations import Facts, for_each_station
from codaflow.study.models import is_within

SEARCH_EFFORT = 0.5  # of a station's own search, which follows


def fit_shared(stations: Iterable[str], prepare: Callable[[str], Fitting]) -> dict[str, Any]:
    """The result of ``estimate_shared``. ``prepare`` gives a station's fit, before its search.

    A station that cannot be fitted has no part in it. Its own fit fails later, and says why.
    """
    alone = {}

    def search_alone(name: str) -> Facts:
        fitting = prepare(name)
        settings = fitting.model.search
        best = search(fitting.problem, np.random.default_rng(settings.seed), SEARCH_EFFORT * settings.effort)
        alone[name] = fitting.problem, fitting.data.time[fitting.fitted_times], best
        return {"shared": fitting.model.shared}

    outcomes = for_each_station(stations, search_alone)
    if len(alone) < 2:
        problems = [f" {name}: {facts['problem']}" for name, facts in outcomes.items() if "problem" in facts]
        why = "".join(problems[:1])
        raise SettingError("shared", f"it needs two stations or more, and {len(alone)} can be fitted.{why}")

    wholes = outcomes[next(iter(alone))]["shared"]
    free = list(dict.fromkeys(key for problem, _, _ in alone.values() for key in problem.free))
    for whole in wholes:
        if not any(is_within(key, whole) for key in free):
            raise SettingError("shared", f"'{whole}' is not searched for. {suggestion(whole, free)}")
    keys = [key for key in free if any(is_within(key, whole) for whole in wholes)]
    return estimate_shared({name: Station(*parts, keys) for name, parts in alone.items()}, keys)
