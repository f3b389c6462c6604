"""Which pairs ``method: likelihood`` can measure together, and what to change if it cannot."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

from codaflow.core.channels import station_of
from codaflow.core.errors import SettingError, listing
from codaflow.core.pairs import Pair, arrays

MOST_CHANNELS = 16  # in one array, all of whose pairs are in memory at once

_EACH_SENSOR = "'pairs: [auto, cross_component]'"


def check_arrays(pairs: Sequence[Pair], held: Sequence[Pair], correlation: str) -> None:
    """Channels that the ``pairs`` connect must be few, and have all their pairs.

    ``held`` are all pairs of the ``correlation``, from which the measurement has chosen.
    """
    for array in arrays(pairs):
        channels = sorted({channel for pair in array for channel in pair})
        if len(channels) > MOST_CHANNELS:
            raise SettingError(
                "method",
                f"likelihood measures at most {MOST_CHANNELS} channels together, and the pairs connect "
                f"{len(channels)}: {listing(channels, 3)}. Choose fewer with the measurement's select or "
                f"components, or measure each sensor by itself with {_EACH_SENSOR}.",
            )
        missing = _missing_pairs(array, channels)
        if missing:
            names = listing((pair.name for pair in missing), 3)
            raise SettingError(
                "method",
                "likelihood needs all pairs of the channels that it measures together, autocorrelations too. "
                f"It lacks {names}. {_advice(missing, held, correlation)}",
            )


def _missing_pairs(array: Sequence[Pair], channels: Sequence[str]) -> list[Pair]:
    """Two sensors of one station are never correlated, and so need no pair."""
    present = {Pair(*sorted(pair)) for pair in array}
    missing = []
    for first, second in combinations_with_replacement(channels, 2):
        pair = Pair(first, second)
        is_two_sensors = pair.kind == "cross_station" and station_of(first) == station_of(second)
        if pair not in present and not is_two_sensors:
            missing.append(pair)
    return missing


def _advice(missing: Sequence[Pair], held: Sequence[Pair], correlation: str) -> str:
    """Names the key that has left the pairs out."""
    not_correlated = sorted(set(missing) - set(held))
    if not not_correlated:
        return (
            "The correlation has them, but the measurement's pairs, components or coda_velocity leave them "
            "out. Change that key, or use stretching."
        )
    kinds = sorted({pair.kind for pair in not_correlated} - {pair.kind for pair in held})
    if kinds:
        return f"Add {listing(kinds)} to the pairs of '{correlation}', or use stretching."
    return (
        f"Remove components, station_pairs, max_distance or 'rotate: ZRT' from '{correlation}', or measure "
        f"each sensor by itself with {_EACH_SENSOR}."
    )
