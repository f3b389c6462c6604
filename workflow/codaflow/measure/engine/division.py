"""How a measurement is divided: its pairs into groups, and its time into parts. Planning imports this.

With a fixed reference, a part of the record can be measured without the others, so a new day leaves the
earlier parts as they are. The first part reaches beyond the reference period, and hands it on to the rest.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from codaflow.core.pairs import Pair
from codaflow.core.times import DAY, SECOND_NS, instant
from codaflow.measure.pair.families import families, links
from codaflow.study.measurements import CodaMeasurement, FixedReference

MEAN_DAYS = 8  # the verdict sees a divided record as means of this length
_FIRST_DAYS = 12 * MEAN_DAYS  # with fewer means, the verdict would miss slow changes
_PART_DAYS = 4 * MEAN_DAYS
_GROUP_PAIRS, _MOST_GROUPS = 400, 32  # each group stores sums for all its stations, so they are few


class Group(NamedTuple):
    """Whole links. If a pair may continue another, its record is not divided."""

    pairs: list[Pair]
    has_joins: bool


def stacks_per_day(stack_seconds: float) -> int:
    """A stack that is longer than a day counts as one."""
    return max(1, round(DAY / stack_seconds))


def part_ends(
    settings: CodaMeasurement, start: float, times: int, stack_seconds: float, recorded: Sequence[int]
) -> list[int]:
    """The places on the time axis at which finished parts end. A longer record has the same, and more.

    The axis begins at ``start``, in seconds since 1970. ``recorded`` are its days with data, in order.
    """
    period, each = settings.reference, stacks_per_day(stack_seconds)
    looks_ahead = settings.looking_ahead() or (settings.equalise and not settings.causal)
    if not isinstance(period, FixedReference) or looks_ahead or len(recorded) <= _FIRST_DAYS:
        return []

    def in_whole_means(days: float) -> int:
        return math.ceil(days / MEAN_DAYS) * MEAN_DAYS * each

    day = each * stack_seconds
    first = max(recorded[_FIRST_DAYS - 1] + 1, (instant(period.stop) / SECOND_NS - start) / day)
    length = max(_PART_DAYS, 4 * settings.smooth / day)
    return list(
        range(in_whole_means(first), times - later_stacks(settings, stack_seconds), in_whole_means(length))
    )


def later_stacks(settings: CodaMeasurement, stack_seconds: float) -> int:
    """How many are in a moving stack after its own."""
    return 0 if settings.causal else math.ceil(max(settings.smooth / stack_seconds - 1, 0) / 2)


def groups_of(pairs: Iterable[Pair], settings: CodaMeasurement) -> dict[str, Group]:
    """By station, unless there are station pairs."""
    members = families(pairs, settings.join)
    all_links = links(sorted(members))
    groups: dict[str, Group] = {}
    is_network = any(pair.kind == "cross_station" for pair in members)
    for has_joins, word in ((False, "pairs"), (True, "joined")):
        own = [link for link in all_links if any(len(members[pair]) > 1 for pair in link) == has_joins]
        number = min(math.ceil(sum(map(len, own)) / _GROUP_PAIRS), _MOST_GROUPS)
        for at, link in enumerate(own):
            name = f"{word}_{at * number // len(own) if is_network else link[0].stations[0]}"
            groups.setdefault(name, Group([], has_joins)).pairs.extend(link)
    return groups
