"""The days that a set of recordings spans."""

from collections.abc import Callable, Iterable, Mapping

from codaflow.study.recipe import Recipe

_SPILL = 0.01  # the largest share of a day's data that counts as running over midnight


def without_spill(
    first: int,
    last: int,
    rates: Mapping[str, float],
    seconds: Callable[[str, int], float],
    recipes: Iterable[Recipe],
) -> tuple[int, int]:
    """The first and last day, without one that holds only a few samples from beside midnight.

    ``seconds`` gives what a channel recorded on a day. A day that could fill a window is always kept.
    """
    window = min((recipe.window * recipe.min_coverage for recipe in recipes), default=float("inf"))

    def is_spill(day: int, neighbour: int) -> bool:
        return all(
            not (own := seconds(name, day))
            or (own + 2 / rate < window and own < _SPILL * seconds(name, neighbour))
            for name, rate in rates.items()
        )

    last -= first < last and is_spill(last, last - 1)
    first += first < last and is_spill(first, first + 1)
    return first, last
