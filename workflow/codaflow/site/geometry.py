"""The array's shape, and the slowness grid that suits it. Light enough for the Snakefile."""

import math
from collections.abc import Sequence
from statistics import median

from codaflow.core.projection import Place


def aperture(places: Sequence[Place]) -> float:
    return max(math.dist(first, second) for first in places for second in places)


def is_line(places: Sequence[Place]) -> bool:
    """Whether the array is under a hundredth as wide as it is long, and so cannot tell left from right."""
    centre = sum(complex(*place) for place in places) / len(places)
    points = [complex(*place) - centre for place in places]
    total, excess = sum(abs(point) ** 2 for point in points), abs(sum(point**2 for point in points))
    return total - excess <= 1e-4 * (total + excess)


def slowness_grid(places: Sequence[Place], band: Sequence[float], reach: float | None) -> tuple[float, int]:
    """The step in s/km, and the steps on each side of zero: three to the width of the narrowest beam."""
    if reach is None:
        spacing = median(min(gap for other in places if (gap := math.dist(place, other))) for place in places)
        reach = min(max(4000 / (sum(band) * spacing), 1), 10)
    steps = max(20, math.ceil(3 * reach * band[1] * aperture(places) / 1000))
    return reach / steps, steps
