"""Where a study's inventory cannot be right, or does not describe its data."""

from collections.abc import Iterator
from itertools import combinations

from codaflow.core.channels import station_of
from codaflow.core.errors import listing
from codaflow.core.geometry import Position
from codaflow.core.times import DAY, day_name
from codaflow.io.archive.metadata import Fault
from codaflow.pipeline.planning.angles import missing_from_tables, unrotated_turns
from codaflow.pipeline.planning.plan import Plan


def metadata_doubts(plan: Plan) -> Iterator[Fault]:
    """Each with what is done about it. Those of the study's own stations come first."""
    inventory, stations = plan.inventory, {station_of(channel) for channel in plan.channels}
    own = [fault for fault in inventory.faults if fault[0] in plan.channels or fault[0] in stations]
    yield from own
    yield from inventory.unusable_tables.items()
    yield from plan.placed.doubts
    yield from _shared_places(plan)
    yield from _untidied(plan)
    yield from missing_from_tables(inventory, plan.channels)
    rotating = [name for name, entry in plan.study.correlations.items() if entry.rotate != "none"]
    yield from dict(
        doubt for name in rotating for doubt in unrotated_turns(inventory, plan.sensors(name))
    ).items()
    described: dict[str, list[str]] = {}
    for channel in inventory.epochs:
        described.setdefault(station_of(channel), []).append(channel)
    for channel in plan.channels if described else ():
        if channel in inventory.epochs:
            yield from ((channel, doubt) for doubt in _misfits(plan, channel))
        else:
            instead = described.get(station_of(channel)) or described
            lost = "it is not rotated, and not converted to velocity"
            if inventory.aims(channel):
                lost = "it is not converted to velocity"
            yield channel, f"the inventory does not describe it, only {listing(instead, 6)}; so {lost}"
    if not described and (inventory.tabled or inventory.sites):
        listed = listing([*inventory.sites, *inventory.tabled], 6)
        for station in sorted(stations):
            if not inventory.position(station):
                yield station, f"the inventory gives no place for it, only for {listed}"
    # A whole network's file has many faults that concern no channel of the study; only losses are named.
    yield from (fault for fault in inventory.faults if fault not in own and _is_loss(fault[1]))


def _untidied(plan: Plan) -> Iterator[Fault]:
    for header, tidy in {} if plan.generated else plan.index.tidy_names.items():
        if (
            header != tidy
            and header in plan.channels
            and header not in plan.stored
            and plan.index.keeps_odd_codes
        ):
            yield header, f"a new study would name it {tidy}. {plan.how_to_start_anew}"


def _is_loss(fault: str) -> bool:
    return "left out" in fault or "cannot be read" in fault


def _shared_places(plan: Plan) -> Iterator[Fault]:
    if not any("cross_station" in entry.pairs for entry in plan.study.correlations.values()):
        return
    first: dict[Position, str] = {}
    for station, place in plan.placed.positions.items():
        if (other := first.setdefault(place, station)) != station:
            yield station, f"it has the same coordinates as {other}, so their distance is 0"


def _misfits(plan: Plan, channel: str) -> Iterator[str]:
    inventory, held = plan.inventory, plan.channels[channel]
    span = held.first * DAY, (held.last + 1) * DAY
    epochs = inventory.during(channel, *span)
    if not inventory.covering(channel, *span):
        bare = [
            day
            for day in plan.days_with_data(channel)
            if not inventory.during(channel, day * DAY, (day + 1) * DAY)
        ]
        if bare:
            yield (
                f"no epoch covers {len(bare):,} day(s) of its data, from {day_name(bare[0])} to "
                f"{day_name(bare[-1])}; these are not converted to velocity, "
                "and are rotated only if its angles never change"
            )
    rates = sorted({epoch.rate for epoch in epochs if epoch.rate})
    if rates and all(abs(rate / held.rate - 1) > 0.01 for rate in rates):
        stated = listing(f"{rate:g}" for rate in rates)
        yield f"the inventory says {stated} Hz and the data {held.rate:g} Hz, so its response may not fit"
    for first, second in combinations(epochs, 2):
        differing = [
            what
            for what, ours, theirs in (
                ("responses", first.response, second.response),
                ("angles", first[2:4], second[2:4]),
            )
            if ours != theirs and not {ours, theirs} & {"", (None, None)}
        ]
        if differing and min(first.end, second.end) > second.start:
            start = day_name(int(max(second.start, span[0]) // DAY))
            what = " and ".join(differing)
            yield f"two epochs overlap from {start}, with different {what}; neither is used there"
            return
