"""The jobs of the measurements: their pairs, files, memory and checks, and what their figures show."""

import math
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any

from codaflow.core.channels import matches, sensor_of
from codaflow.core.errors import InputError, SettingError, listing, suggestion
from codaflow.core.geometry import path_between
from codaflow.core.pairs import Pair, arrays
from codaflow.core.times import DAY_NS, day_name, instant
from codaflow.measure.pair.families import families
from codaflow.pipeline.planning import correlate
from codaflow.pipeline.planning.correlate import PYTHON_MB, correlogram_files, rows_of, times_of
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.measurements import NO_OVERLAP, CodaMeasurement, FixedReference, Wavelet

MAX_CELLS = 500_000_000  # times × stretches in one similarity matrix

_path = cache(path_between)


def usable_pairs(plan: Plan, measurement: str) -> list[Pair]:
    """A measurement's pairs, less those whose distance leaves them no coda window."""
    lost = without_coda(plan, measurement)
    return [pair for pair in plan.measured_pairs(measurement) if pair not in lost]


@lru_cache(maxsize=64)
def _families(plan: Plan, measurement: str) -> dict[Pair, list[Pair]]:
    return families(usable_pairs(plan, measurement), plan.study.measured[measurement].join)


def longest_lag(plan: Plan, settings: CodaMeasurement) -> float:
    """The latest that any pair's coda may end."""
    return plan.study.sources[settings.correlation].max_lag if settings.coda_velocity else settings.coda[1]


def without_coda(plan: Plan, measurement: str) -> dict[Pair, str]:
    settings, lost = plan.study.measured[measurement], {}
    if not settings.coda_velocity:
        return {}
    source = plan.study.sources[settings.correlation]
    stored = source.recipe.lag_samples / source.sampling_rate
    for pair in plan.measured_pairs(measurement):
        if pair.kind != "cross_station":
            continue
        if unplaced := [station for station in pair.stations if station not in plan.positions]:
            lost[pair] = f"coda_velocity needs coordinates for {listing(unplaced)} in waveforms.inventory"
            continue
        distance = _path(*(plan.positions[station] for station in pair.stations)).distance
        if reason := settings.why_no_coda(distance, stored):
            lost[pair] = reason
    return lost


def check(plan: Plan, name: str) -> None:
    key, settings = f"measurements.{name}", plan.study.measured[name]
    if not plan.measured_pairs(name):
        held = listing((pair.name for pair in plan.pairs(settings.correlation)), 6)
        raise InputError(
            f"{key}: its pairs, components and select leave none of the correlation's pairs: {held}."
        )
    if not usable_pairs(plan, name):
        reasons = listing((f"{pair.name} ({why})" for pair, why in without_coda(plan, name).items()), 3)
        raise InputError(f"{key}.coda_velocity: no pair is left with a coda window: {reasons}.")
    try:
        settings.check_pairs(usable_pairs(plan, name), plan.pairs(settings.correlation))
    except SettingError as error:
        raise InputError(f"{key}.method: {error.problem}") from None
    is_imported = settings.correlation in plan.study.imports
    if settings.is_joint and is_imported and plan.imported(settings.correlation).has_overlap:
        raise InputError(f"{key}.method: {NO_OVERLAP}")
    stations = {station for pair in plan.measured_pairs(name) for station in pair.stations}
    for station in (*settings.join, *settings.join.values()) if isinstance(settings.join, dict) else ():
        if station not in stations:
            raise InputError(
                f"{key}.join: {station} is in none of its pairs. {suggestion(station, stations)}"
            )
    first, last = plan.span_of(settings.correlation)
    if isinstance(period := settings.reference, FixedReference) and (
        instant(period.stop) <= first * DAY_NS or instant(period.start) >= (last + 1) * DAY_NS
    ):
        raise InputError(
            f"{key}.reference: it is outside the study, "
            f"which runs from {day_name(first)} to {day_name(last)}."
        )
    times, columns = times_of(plan, settings.correlation), stretches(plan, settings)
    columns += math.prod(wavelets(plan, settings))
    if times * columns > MAX_CELLS:
        raise InputError(
            f"{key}: its similarity matrix would have {times:,} times by {columns:,} stretches, over the "
            f"limit of {MAX_CELLS:,} cells. Lower max_change, lengthen the stack, or set start and end."
        )


def misdated(plan: Plan, measurement: str) -> list[list[Any]] | None:
    """The fields of each ``Misdated`` whose station the measurement selects. None for an import."""
    settings = plan.study.measured[measurement]
    if settings.correlation in plan.study.imports:
        return None
    patterns = [".".join(pattern.split(".")[:2]) for pattern in settings.select or ["*"]]
    return [
        list(records)
        for records in plan.misdated
        if any(matches(records.station, pattern) for pattern in patterns)
    ]


def groups(plan: Plan, measurement: str) -> dict[str, list[Pair]]:
    """The pairs whose files share a job. Only a rule can mark files as temporary, so those have their own."""
    pairs = usable_pairs(plan, measurement)
    return plan.groups(pairs) or ({} if plan.study.keeps_pairs(measurement) else {"all": pairs})


def correlograms(plan: Plan, measurement: str, pairs: Iterable[Pair]) -> list[str]:
    return correlogram_files(plan, plan.study.measured[measurement].correlation, pairs)


def with_families(plan: Plan, measurement: str, pairs: Iterable[Pair]) -> list[Pair]:
    """The pairs, and any pairs that may continue them."""
    members = _families(plan, measurement)
    return list(dict.fromkeys(member for pair in pairs for member in members.get(pair, [pair])))


def joined_correlograms(plan: Plan, measurement: str, pairs: Iterable[Pair]) -> list[str]:
    return correlograms(plan, measurement, with_families(plan, measurement, pairs))


def pair_files(plan: Plan, measurement: str, pairs: Iterable[Pair]) -> list[str]:
    stem = plan.paths.measured_pair(plan.study.measured[measurement].folder, measurement)
    return stem.each(pair.name for pair in pairs)


def all_pair_files(plan: Plan, measurement: str) -> list[str]:
    return pair_files(plan, measurement, usable_pairs(plan, measurement))


def with_clocks(plan: Plan) -> list[str]:
    """The measurements that give clock errors."""
    return [
        name
        for name, entry in plan.study.measured.items()
        if entry.measures_clock and any(pair.kind == "cross_station" for pair in usable_pairs(plan, name))
    ]


def pair_memory(plan: Plan, measurement: str) -> float:
    settings = plan.study.measured[measurement]
    matrices = 8e-6 * math.prod(wavelets(plan, settings)) * (rows_of(plan, settings.correlation) + 2000)
    return correlate.correlogram_memory(plan, settings.correlation) + matrices


def link_memory(plan: Plan, measurement: str) -> float:
    """For the pairs that are measured together: one, or the largest array of a joint method."""
    settings = plan.study.measured[measurement]
    if not settings.is_joint:
        return pair_memory(plan, measurement)
    largest = max(map(len, arrays(usable_pairs(plan, measurement))))
    return correlate.array_memory(plan, settings.correlation, largest)


def sums_megabytes(plan: Plan, measurement: str) -> float:
    """Each station's evidence, and its matrix if the method has one."""
    settings, pairs = plan.study.measured[measurement], plan.measured_pairs(measurement)
    stations = len({sensor_of(channel) for pair in pairs for channel in pair})
    matrices = 4 * (stretches(plan, settings) + 40) * (stations + 12) * rows_of(plan, settings.correlation)
    if settings.is_joint:
        matrices *= 2  # the arrays' scores and sums, beside the pairs'
    return 1e-6 * (matrices + 24 * math.prod(wavelets(plan, settings)) * times_of(plan, settings.correlation))


def stack_memory(plan: Plan, measurement: str) -> float:
    """The sums, and each pair's series."""
    settings, pairs = plan.study.measured[measurement], len(plan.measured_pairs(measurement))
    each_time = 150 * pairs + wavelets(plan, settings)[0] * (4 * pairs + 200)
    series = 4000 * pairs + each_time * times_of(plan, settings.correlation)
    return PYTHON_MB + 150 + sums_megabytes(plan, measurement) + 1e-6 * series


def stretches(plan: Plan, settings: CodaMeasurement) -> int:
    """The columns of the method's similarity matrix."""
    band = settings.band or plan.study.sources[settings.correlation].band
    return settings.has_matrix * (2 * settings.stretch_steps(band[1], longest_lag(plan, settings)) + 1)


def wavelets(plan: Plan, settings: CodaMeasurement) -> tuple[int, int]:
    """The method's frequencies, and the columns of the matrix of each."""
    if not isinstance(settings, Wavelet):
        return 0, 0
    band = settings.band or plan.study.sources[settings.correlation].band
    return len(settings.frequencies(band)), 2 * settings.wavelet_steps(
        band[1], longest_lag(plan, settings)
    ) + 1


def correlograms_shown(plan: Plan, correlation: str) -> list[str]:
    """At most four pairs, spread over the list."""
    pairs = plan.pairs(correlation)
    shown = sorted({number * len(pairs) // 4 for number in range(4)})
    return correlogram_files(plan, correlation, [pairs[number] for number in shown])


def codas_shown(plan: Plan, correlation: str) -> list[tuple[float, float, float]]:
    """The ranges of lag that are measured, each with any velocity that moves it."""
    signs = {"both": (-1, 1), "positive": (1,), "negative": (-1,)}
    sides = [(sign, one) for one in _users(plan, correlation) for sign in signs[one.sides]]
    return sorted({(sign * one.coda[0], sign * one.coda[1], one.coda_velocity or 0) for sign, one in sides})


def lags_shown(plan: Plan, correlation: str) -> float:
    """A little more than any measurement uses: all the lags would be too fine to see."""
    return max((1.25 * longest_lag(plan, entry) for entry in _users(plan, correlation)), default=math.inf)


def _users(plan: Plan, correlation: str) -> list[CodaMeasurement]:
    return [entry for entry in plan.study.measured.values() if entry.correlation == correlation]
