"""The synthetic trials: which sites are measured with which settings.

The product of all factors has thousands of cells. So this is a covering design: every level of every factor
meets every coherence, and the cells are chosen so that as many pairs of levels as possible meet too.
"""

from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
from scipy.ndimage import uniform_filter1d

from tests.measure.medium import FIRST_DAY, NOISY, QUIET

COHERENCES = (0.5, 0.65, 0.8, 0.95)
FACTORS = {
    "method": ("stretching", "mwcs", "wavelet", "likelihood"),
    "reference": ("mean", "fixed", "multiple"),
    "stack": ("1d", "5d", "denoise"),
    "kind": ("cross_component", "auto", "cross_station", "sensor"),
    "coda": ("early", "late", "whole"),
    "days": (96, 24),
}
RINGING = {"sources": ("steady", "drifting"), "whiten": ("smooth", "fine")}
CODAS = {"early": (2, 10), "late": (10, 20), "whole": (2, 20)}  # s
WHITENING = {"smooth": 0.5, "fine": 0.02}  # Hz
SITES = {"noisy": NOISY, "quiet": QUIET, "very noisy": replace(NOISY, local=2.0)}
DROP, CLOCK = 0.004, 0.03  # a fraction, and s


@dataclass(frozen=True)
class Cell:
    """One trial. ``coherence`` is a number, or a site whose hour a day is correlated window by window."""

    coherence: float | str
    method: str = "stretching"
    reference: str = "mean"
    stack: str = "1d"
    kind: str = "cross_component"
    coda: str = "whole"
    days: int = 96
    sources: str = "white"
    whiten: str = "smooth"  # or fine; or plain, which onebit follows
    change: str = "seasonal"  # or drop; or clock, which is seasonal with a clock error

    @property
    def smooth_days(self):
        return 1 if self.stack == "1d" else 5

    @property
    def is_possible(self):
        """Whether codaflow accepts these settings."""
        if self.method == "likelihood":
            return self.kind == "sensor"
        return not (self.method == "wavelet" and self.stack == "denoise")

    def smoothed(self, series):
        """A true series (day,) as the moving stack sees it."""
        present = uniform_filter1d(np.ones(len(series)), self.smooth_days, mode="constant")
        return uniform_filter1d(series, self.smooth_days, mode="constant") / present

    def settings(self):
        """The keywords of ``measure``."""
        third = self.days // 3
        first_day = FIRST_DAY.astype("datetime64[D]")
        references = {
            "mean": "mean",
            "fixed": {"start": str(first_day), "end": str(first_day + third - 1)},
            "multiple": {"window": f"{third}d"},
        }
        keys = {
            "method": self.method,
            "coda": list(CODAS[self.coda]),
            "reference": references[self.reference],
        }
        if self.stack != "1d":
            keys |= {"smooth": "5d", "denoise": self.stack == "denoise"}
        if self.change == "clock":
            keys["correct_clock"] = True
        return keys

    def twins(self, seed):
        """The medium, and the correlations of it and of its twin. Each seed has scatterers of its own."""
        site = replace(SITES.get(self.coherence, QUIET), layout=seed, days=self.days)
        if self.kind == "cross_station":
            site = replace(site, stations=3, components="Z")
        if self.sources != "white":
            site = replace(site, humps=6, hump_drift=0.01 if self.sources == "drifting" else 0.0)
        if self.change == "drop":
            site = replace(site, seasonal=0.0, drop=DROP)
        if self.change == "clock":
            site = replace(site, clock=CLOCK)
        # Each channel's own fine whitening would erase its autocorrelation.
        is_summed = self.kind in ("auto", "sensor") and self.whiten == "fine"
        recipe = {"kind": self.kind, "whiten": WHITENING.get(self.whiten, 0.0), "summed": is_summed}
        if self.coherence in SITES:
            limit = "onebit" if self.whiten == "plain" else "clip"
            return site, [twin.correlations(seed, limit=limit, **recipe) for twin in site.twins()]
        reference = self.days - self.smooth_days if self.reference == "mean" else self.days // 3
        site = site.at_coherence(
            self.coherence, self.smooth_days, CODAS[self.coda], reference=reference, **recipe
        )
        return site, [twin.quick_correlations(seed, **recipe) for twin in site.twins()]


def covering(factors, cells_per_coherence):
    """For each coherence in turn, the cells that bring the most new levels, and then new pairs of levels."""
    every = [dict(zip(factors, levels, strict=True)) for levels in product(*factors.values())]
    candidates = [levels for levels in every if Cell(0, **levels).is_possible]
    np.random.default_rng(0).shuffle(candidates)
    cells, pairs_met = [], set()
    for coherence in COHERENCES:
        levels_met, pairs_met_here = set(), set()
        for _ in range(cells_per_coherence):
            best = max(candidates, key=lambda levels: _novelty(levels, levels_met, pairs_met, pairs_met_here))
            candidates.remove(best)
            levels_met |= best.items()
            pairs_met |= set(combinations(best.items(), 2))
            pairs_met_here |= set(combinations(best.items(), 2))
            cells.append(Cell(coherence, **best))
        assert len(levels_met) == sum(map(len, factors.values()))
    return cells


def _novelty(levels, levels_met, pairs_met, pairs_met_here):
    pairs = set(combinations(levels.items(), 2))
    return len(levels.items() - levels_met), len(pairs - pairs_met), len(pairs - pairs_met_here)


def suites():
    """The cells, by the name of their suite."""
    return {
        "clean": covering(FACTORS, 8),
        "ringing": covering(FACTORS | RINGING, 5),
        "sites": [
            Cell("noisy", stack="5d", whiten="plain"),
            Cell("noisy", stack="denoise", whiten="plain"),
            Cell("noisy", whiten="plain"),
            Cell("quiet", whiten="plain", days=11),
            Cell("noisy", whiten="fine"),
            Cell("very noisy", kind="auto", stack="5d"),
            Cell("noisy", method="likelihood", kind="sensor"),
        ],
        "clocks": [
            Cell(0.5, "stretching", "mean", "5d", "cross_station", change="clock"),
            Cell(0.65, "mwcs", "mean", "5d", "cross_station", change="clock"),
            Cell(0.8, "mwcs", "fixed", "1d", "cross_station", days=24, change="clock"),
        ],
        "drops": [
            Cell(coherence, stack=stack, change="drop")
            for coherence, stack in product((0.6, 0.85), FACTORS["stack"])
        ],
    }
