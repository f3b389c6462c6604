"""The one place where today's dv/v is compared with a release's.

A later release may correct dv/v. Declare that in ``CORRECTIONS``, and raise the ``version`` of the rules.
"""

from fnmatch import fnmatch
from typing import NamedTuple

import numpy as np

from tests.promises.compare import difference

ROUNDING = 1e-6  # as a fraction, like dv/v


class Correction(NamedTuple):
    """A known change of dv/v since some releases."""

    name: str  # the fault that was corrected
    releases: tuple[str, ...]  # those that have the fault
    results: tuple[str, ...]  # patterns of a study's name and a path, such as "network/dvv/doublet.*"
    largest_change: float  # as a fraction, like dv/v


_BEFORE_OWN_NOISE = ("69fdf75", "e58b27a")
CORRECTIONS = [
    # A stack's own noise in its reference made changes too small, most in short and noisy records.
    Correction(
        "own noise, six noisy days",
        _BEFORE_OWN_NOISE,
        ("network/dvv/doublet.*", "network/dvv/stretched.*", "lean/dvv/*"),
        6e-4,
    ),
    Correction("own noise, and the band as a filter", _BEFORE_OWN_NOISE, ("tables/dvv/imported.*",), 6e-4),
    Correction(
        "own noise, quiet or long records",
        _BEFORE_OWN_NOISE,
        ("network/dvv/single.*", "quakes/dvv/*", "watch/dvv/*"),
        1e-5,
    ),
]


def assert_same_dvv(release, result, released, today, corrections=CORRECTIONS):
    """``result`` is a study's name and a path. ``released`` and ``today`` hold its arrays by name."""
    applied = [
        correction
        for correction in corrections
        if release in correction.releases and any(fnmatch(result, pattern) for pattern in correction.results)
    ]
    allowed = ROUNDING + sum(correction.largest_change for correction in applied)
    where = f"{result} of {release}, with the corrections {[correction.name for correction in applied]}"
    assert np.isfinite(released["dvv"]).any(), where
    for name in {"time", "count", "pair", "station"} & set(released):
        assert difference(released[name], today[name]) is None, f"{name} in {where}"
    for name in {"dvv", "pair_dvv", "station_dvv"} & set(released):
        np.testing.assert_allclose(
            today[name], released[name], rtol=0, atol=allowed, err_msg=f"{name} in {where}"
        )
