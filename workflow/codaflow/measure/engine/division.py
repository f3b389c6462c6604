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
from codaflow.study.coda_references import MovingReference
from codaflow.study.measurements import CodaMeasurement, FixedReference

MEAN_DAYS = 8  # the verdict sees a divided record as means of this length
_FIRST_DAYS = 12 * MEAN_DAYS  # with fewer means, the verdict would miss slow changes
_PART_DAYS = 4 * MEAN_DAYS
_GROUP_PAIRS = 400
_MOST_GROUPS = 32  # each group stores sums for all its stations, so they are few


class Group(NamedTuple):
    """Pairs that are measured together. It has all pairs of two stations, or none of them."""

    pairs: list[Pair]
    has_joins: bool
    """Whether a pair may continue another. The record of such a group is not divided into parts."""


def stacks_per_day(stack_seconds: float) -> int:
    """A stack that is longer than a day counts as one."""
    return max(1, round(DAY / stack_seconds))


def part_ends(
    settings: CodaMeasurement, start: float, times: int, stack_seconds: float, recorded: Sequence[int]
) -> list[int]:
    """The places on the time axis at which finished parts end. A longer record has the same, and more.

    The axis begins at ``start``, in seconds since 1970, and has ``times`` intervals. ``recorded`` are its
    days with data, counted from its start, in order.
    """
    period = settings.reference
    looks_ahead = settings.looking_ahead() or (settings.equalise and not settings.causal)
    if not isinstance(period, FixedReference) or looks_ahead or len(recorded) <= _FIRST_DAYS:
        return []
    if isinstance(period, MovingReference):  # each of its references rests on all earlier ones
        return []
    per_day = stacks_per_day(stack_seconds)
    day_seconds = per_day * stack_seconds

    def in_whole_means(days: float) -> int:
        """As a number of stacks."""
        return math.ceil(days / MEAN_DAYS) * MEAN_DAYS * per_day

    # No moving stack of a later part may hold a row of the reference.
    days_to_reference_end = (instant(period.stop) / SECOND_NS + settings.smooth - start) / day_seconds
    first_days = max(recorded[_FIRST_DAYS - 1] + 1, days_to_reference_end)
    later_days = max(_PART_DAYS, 4 * settings.smooth / day_seconds)
    complete_stacks = times - later_stacks(settings, stack_seconds)
    return list(range(in_whole_means(first_days), complete_stacks, in_whole_means(later_days)))


def later_stacks(settings: CodaMeasurement, stack_seconds: float) -> int:
    """How many intervals of a moving stack come after its own."""
    if settings.causal:
        return 0
    return math.ceil(max(settings.smooth / stack_seconds - 1, 0) / 2)


def groups_of(pairs: Iterable[Pair], settings: CodaMeasurement) -> dict[str, Group]:
    """By name. A group for each station; or, if there are station pairs, groups of about equal size."""
    family_of = families(pairs, settings.join)
    is_network = any(pair.kind == "cross_station" for pair in family_of)
    links_by_kind: dict[bool, list[list[Pair]]] = {False: [], True: []}
    for link in links(sorted(family_of), settings.is_joint):
        links_by_kind[any(len(family_of[pair]) > 1 for pair in link)].append(link)

    groups: dict[str, Group] = {}
    for has_joins, its_links in links_by_kind.items():
        prefix = "joined" if has_joins else "pairs"
        count = min(math.ceil(sum(map(len, its_links)) / _GROUP_PAIRS), _MOST_GROUPS)
        for place, link in enumerate(its_links):
            suffix = place * count // len(its_links) if is_network else link[0].stations[0]
            groups.setdefault(f"{prefix}_{suffix}", Group([], has_joins)).pairs.extend(link)
    return groups
