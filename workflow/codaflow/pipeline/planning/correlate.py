"""The correlation jobs: their files, and the memory (MB) and time (minutes) that they declare."""

from collections.abc import Iterable
from typing import Any

from codaflow.core.pairs import Pair
from codaflow.core.times import DAY, day_number
from codaflow.pipeline.planning.plan import NETWORK, Plan
from codaflow.pipeline.planning.synthetic import generated_waveforms
from codaflow.results.correlation_list import ListedCorrelation, write_correlation_list
from codaflow.study.recipe import Recipe

PYTHON_MB = 250  # MB with the libraries loaded
_MOST_THREADS = 8
_SAMPLES_PER_THREAD = 1e7  # in a day
_SPECTRA_IN_MEMORY = 2**31 / 1e6
_SLOW_DISK_SECONDS = 7e-8  # a recorded sample, at 20 MB/s
# CPU seconds on one present-day core. tests/benchmarks/correlation.py compares them with jobs.
_FILE_SECONDS = 1.0e-3  # a channel's day
_WINDOW_SECONDS = 1.0e-4
_READ_SECONDS = 1.2e-9  # a recorded sample
_FILTER_SECONDS = 1.3e-9  # a recorded sample, in each window that has it
_PREPARE_SECONDS = 3.0e-9  # a sample of a window, at the recipe's rate
_PRODUCT_SECONDS = 6e-11  # the same, for each pair
_INVERSE_SECONDS = 9e-10  # the same, for each stack of each pair
_STACK_SECONDS, _LAG_SECONDS = 8e-6, 6e-9  # writing a pair's stack, and each of its lags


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


def list_correlations(plan: Plan) -> None:
    """Record what each correlation and import of this run consists of, for ``open_results``."""
    listed = {}
    for name in plan.study.sources:
        if name in plan.study.imports:
            settings = plan.study.imports[name].settings()
            blocks = {}
        else:
            settings = plan.study.correlations[name].job_settings()["settings"]
            blocks = {unit: plan.blocks(name, unit) for unit in plan.units(name)}
        listed[name] = ListedCorrelation(
            settings=settings,
            pairs=[pair.name for pair in plan.pairs(name)],
            positions=positions(plan, plan.pairs(name)),
            days=plan.span_of(name),
            blocks=blocks,
        )
    write_correlation_list(plan.paths.correlation_list, listed)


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
    """Several for a network's last blocks, if these are all that there is to do, as in an update.

    Other jobs run side by side, which wastes less. Threads do not pay for sensors with few samples a day.
    """
    last_but_one = plan.block_of(plan.sampled_span[1]) - plan.study.days_per_job
    if unit != NETWORK or day_number(block) < last_but_one:
        return 1
    if plan.sampled_span[0] < last_but_one and not plan.has_run:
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
    # Horizontals that are rotated for some pairs and not for others have two spectra.
    twice = settings.rotate == "ZRT" and set(settings.pairs) != {"cross_station"}
    spectra = channel * sum(len(sensor["channels"]) for sensor in sensors) * (1.9 if twice else 1.15)
    pairs = len(plan.pairs(correlation)) if unit == NETWORK else 6
    listed = pairs * (2e-3 + 4e-6 * plan.study.days_per_job * recipe.stacks_per_day)
    return PYTHON_MB + 100 + threads * (reading + 50) + min(spectra, _SPECTRA_IN_MEMORY) + listed


def correlation_seconds(recipe: Recipe, days: float, seconds: float, samples: float, pairs: float) -> float:
    """The CPU time for channels with so many days, seconds and samples in all, and ``pairs`` for each."""
    windows = seconds / DAY * recipe.windows_per_day
    stacks = pairs * max(days, windows / recipe.windows_per_stack)
    length = recipe.samples + recipe.lag_samples
    return (
        days * _FILE_SECONDS
        + samples * (_READ_SECONDS + _FILTER_SECONDS / (1 - recipe.overlap))
        + windows * (_WINDOW_SECONDS + length * (_PREPARE_SECONDS + pairs * _PRODUCT_SECONDS))
        + stacks * (_STACK_SECONDS + length * _INVERSE_SECONDS + 2 * recipe.lag_samples * _LAG_SECONDS)
    )


def correlation_minutes(plan: Plan, correlation: str, unit: str) -> int:
    """For full days, on a slow disk and a core that takes five times as long."""
    recipe, sensors = plan.study.correlations[correlation].recipe, plan.members(correlation, unit).values()
    pairs = len(plan.pairs(correlation)) if unit == NETWORK else 6
    channels = sum(len(sensor["recorded"]) for sensor in sensors)
    samples = sum(_recorded_samples(plan, sensor) for sensor in sensors)
    day = correlation_seconds(recipe, channels, channels * DAY, samples, pairs / channels)
    return round(10 + plan.study.days_per_job * (5 * day + _SLOW_DISK_SECONDS * samples) / 60)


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
    return array_memory(plan, correlation, 1)


def array_memory(plan: Plan, correlation: str, pairs: int) -> float:
    """For a job that holds a few copies of the correlograms of so many pairs at once."""
    lags = 2 * plan.study.sources[correlation].recipe.lag_samples + 1
    copies = 4 if pairs == 1 else 9 * pairs  # pairs that are measured together are also copied into one array
    return PYTHON_MB + 600 + copies * 4e-6 * rows_of(plan, correlation) * lags


def quality_memory(plan: Plan) -> float:
    """The table is held as text."""
    channels = sum(len(plan.correlated_channels(name)) for name in plan.study.correlations)
    return PYTHON_MB + 300 + 1.5e-3 * channels * (plan.span[1] + 1 - plan.span[0])
