"""The job of a ``place`` analysis, and what can be known to be wrong with it beforehand."""

from codaflow.core.errors import InputError, listing
from codaflow.core.geometry import rough_distance
from codaflow.core.pairs import Pair
from codaflow.pipeline.planning.correlate import correlogram_files, correlogram_memory
from codaflow.pipeline.planning.measure import stack_memory, usable_pairs
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.network_analyses import MAX_CELLS_ACROSS, Place

_DECAY_PAIRS = 200


def _distances(plan: Plan, entry: Place) -> dict[Pair, float]:
    """Of the pairs that have coordinates, in metres."""
    pairs = [
        pair for pair in usable_pairs(plan, entry.measurement) if set(pair.stations) <= set(plan.positions)
    ]
    return {pair: rough_distance(*(plan.positions[station] for station in pair.stations)) for pair in pairs}


def _decay_pairs(plan: Plan, entry: Place) -> list[Pair]:
    """One pair of any two stations, verticals first, at all distances that the stored lags reach beyond."""
    source = plan.study.sources[plan.study.measured[entry.measurement].correlation]
    distances, reach = _distances(plan, entry), entry.speed(plan.study) * source.max_lag
    ranked = sorted(distances, key=lambda pair: pair.has_components("Z"))
    chosen = {pair.stations: pair for pair in ranked if 0 < distances[pair] < 0.7 * reach}
    pairs = sorted(chosen.values(), key=lambda pair: (distances[pair], pair.name))
    return pairs[:: 1 + len(pairs) // _DECAY_PAIRS]


def correlograms(plan: Plan, entry: Place) -> list[str]:
    """Those from which the mean free path is estimated."""
    pairs = [] if entry.mean_free_path else _decay_pairs(plan, entry)
    return correlogram_files(plan, plan.study.measured[entry.measurement].correlation, pairs)


def megabytes(plan: Plan, entry: Place) -> float:
    correlation = plan.study.measured[entry.measurement].correlation
    return 2000 + stack_memory(plan, entry.measurement) + correlogram_memory(plan, correlation)


def check(plan: Plan, key: str, entry: Place) -> None:
    measurement, distances = plan.study.measured[entry.measurement], _distances(plan, entry)
    places = {plan.positions[station] for pair in distances for station in pair.stations}
    if len(places) < 3:
        stations = {station for pair in usable_pairs(plan, entry.measurement) for station in pair.stations}
        unplaced = sorted(stations - set(plan.positions))
        fix = (
            f"Give coordinates for {listing(unplaced)} in waveforms.inventory."
            if unplaced
            else "Add stations."
        )
        raise InputError(
            f"{key}: a map needs stations at three places, and '{entry.measurement}' has {len(places)}. {fix}"
        )
    speed, slowness = entry.speed(plan.study), 1 / (measurement.coda_velocity or float("inf"))
    if sum(far < speed * (measurement.coda[1] + far * slowness) for far in distances.values()) < 3:
        raise InputError(
            f"{key}: at {speed:g} m/s, the direct wave of fewer than three pairs arrives before the coda "
            "window ends. Check velocity, or measure a later coda."
        )
    if not entry.mean_free_path and len(_decay_pairs(plan, entry)) < 3:
        raise InputError(
            f"{key}.mean_free_path: to estimate it, three pairs of different stations need a coda within "
            "max_lag. Give it, such as 5km."
        )
    if any(place.geographic and abs(place.north) > 88 for place in places):
        raise InputError(
            f"{key}: a grid of longitude and latitude fails at a pole. Give the stations x and y."
        )
    width = max(rough_distance(one, other) for one in places for other in places)
    if entry.cell and not width / MAX_CELLS_ACROSS <= entry.cell <= width / 2:
        raise InputError(
            f"{key}.cell: the network is {width:,.0f} m across, so it must be between "
            f"{width / MAX_CELLS_ACROSS + 0.5:.0f}m and {width / 2 - 0.5:.0f}m."
        )
