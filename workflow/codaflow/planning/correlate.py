"""The correlation jobs: their files, and the memory (MB) and time (minutes) that they declare."""

from collections.abc import Iterable
from typing import Any

from codaflow.correlate.pairs import Pair
from codaflow.planning.plan import NETWORK, Plan
from codaflow.planning.synthetic import generated_waveforms
from codaflow.times import day_number

PYTHON_MB = 250  # MB with the libraries loaded
_MOST_THREADS = 8
_SAMPLES_PER_THREAD = 1e7  # in a day
_SPECTRA_IN_MEMORY = 2**31 / 1e6


def day_files(plan: Plan, correlation: str, pairs: Iterable[Pair]) -> list[str]:
    units = sorted({plan.unit_of(correlation, pair) for pair in pairs})
    stems = {unit: plan.paths.correlations(correlation, unit) for unit in units}
    return [file for unit, stem in stems.items() for file in stem.each(plan.blocks(correlation, unit))]


def all_day_files(plan: Plan, correlation: str) -> list[str]:
    return day_files(plan, correlation, plan.pairs(correlation))


def correlogram_files(plan: Plan, correlation: str, pairs: Iterable[Pair]) -> list[str]:
    return plan.paths.correlogram(correlation).each(pair.name for pair in pairs)


def gathered(plan: Plan, correlation: str) -> dict[str, list[Pair]]:
    """The pairs whose correlograms share a job. In a lean study, each is made only if it is asked for."""
    return plan.groups(plan.pairs(correlation)) if plan.study.keeps_correlograms(correlation) else {}


def waveforms(plan: Plan, correlation: str, unit: str, block: str) -> list[str]:
    return generated_waveforms(plan, plan.members(correlation, unit), plan.days_of(block))


def awaited_events(plan: Plan, correlation: str) -> list[str]:
    """The catalogue from which a job learns its days, if that could not be read before the run."""
    around = plan.study.correlations[correlation].around
    return [plan.paths.events(around.events).nc] if around and plan.chosen_days(correlation) is None else []


def positions(plan: Plan, pairs: Iterable[Pair]) -> dict[str, tuple[float, float, bool]]:
    return plan.positions_of(sorted({station for pair in pairs for station in pair.stations}))


def imported_stacks(plan: Plan, name: str, pairs: Iterable[Pair]) -> list[list[list[Any]]]:
    return [[stack.plain() for stack in plan.imported(name).stacks[pair]] for pair in pairs]


def exported_files(plan: Plan, export: str) -> list[str]:
    correlation = plan.study.exports[export].correlation
    return correlogram_files(plan, correlation, plan.pairs(correlation))


def quality_inputs(plan: Plan) -> dict[str, list[str]]:
    return {f"days_{index}": all_day_files(plan, name) for index, name in enumerate(plan.study.correlations)}


def quality_rows(plan: Plan) -> dict[str, dict[str, Any]]:
    return {
        name: {
            "channels": plan.correlated_channels(name),
            "windows": entry.recipe.windows_per_day,
            "limited": entry.around is not None,
        }
        for name, entry in plan.study.correlations.items()
    }


def _recorded_samples(plan: Plan, sensor: dict[str, list[str]]) -> float:
    """In one day."""
    return 86_400 * sum(plan.channels[channel].rate for channel in sensor["recorded"])


def correlation_threads(plan: Plan, correlation: str, unit: str, block: str) -> int:
    """Several for a network's last blocks, which are all that an update redoes.

    The others run side by side, which wastes less. Threads do not pay for sensors with few samples a day.
    """
    if unit != NETWORK or day_number(block) < plan.block_of(plan.sampled_span[1]) - plan.study.days_per_job:
        return 1
    sensors = plan.members(correlation, unit).values()
    samples = sum(_recorded_samples(plan, sensor) for sensor in sensors)
    return max(1, min(_MOST_THREADS, len(sensors) // 2, int(samples / _SAMPLES_PER_THREAD)))


def correlation_memory(plan: Plan, correlation: str, unit: str, threads: int = 1) -> float:
    """One sensor's day as read and as prepared, and the spectra of all channels of the unit."""
    settings, sensors = plan.study.correlations[correlation], plan.members(correlation, unit).values()
    recipe = settings.recipe
    channel = 4e-6 * recipe.windows_per_day * (recipe.samples + recipe.lag_samples)
    reading = max(
        12e-6 * _recorded_samples(plan, sensor) + 4 * channel * len(sensor["recorded"]) for sensor in sensors
    )
    spectra = (
        channel
        * sum(len(sensor["channels"]) for sensor in sensors)
        * (1.8 if settings.rotate == "ZRT" else 1.1)
    )
    return (
        PYTHON_MB + threads * reading + min(spectra, _SPECTRA_IN_MEMORY) + (800 if unit == NETWORK else 100)
    )


def correlation_minutes(plan: Plan, correlation: str, unit: str) -> int:
    recipe, sensors = plan.study.correlations[correlation].recipe, plan.members(correlation, unit).values()
    pairs = len(plan.pairs(correlation)) if unit == NETWORK else 6
    reading = 2e-7 * sum(_recorded_samples(plan, sensor) for sensor in sensors) / (1 - recipe.overlap)
    products = 1e-8 * pairs * recipe.windows_per_day * (recipe.samples + recipe.lag_samples)
    return round(10 + plan.study.days_per_job * (reading + products) / 60)


def times_of(plan: Plan, correlation: str) -> int:
    first, last = plan.span_of(correlation)
    return (last + 1 - first) * plan.study.sources[correlation].recipe.stacks_per_day


def rows_of(plan: Plan, correlation: str) -> int:
    """At most how many of the times have data: few, if only the days around events are correlated."""
    chosen = plan.chosen_days(correlation)
    if chosen is None:
        return times_of(plan, correlation)
    return len(chosen) * plan.study.correlations[correlation].recipe.stacks_per_day


def correlogram_memory(plan: Plan, correlation: str) -> float:
    """For a job that holds a few copies of one pair's correlogram."""
    lags = 2 * plan.study.sources[correlation].recipe.lag_samples + 1
    return PYTHON_MB + 600 + 4 * 4e-6 * rows_of(plan, correlation) * lags


def quality_memory(plan: Plan) -> float:
    """The table is held as text."""
    channels = sum(len(plan.correlated_channels(name)) for name in plan.study.correlations)
    return PYTHON_MB + 300 + 1.5e-3 * channels * (plan.span[1] + 1 - plan.span[0])
