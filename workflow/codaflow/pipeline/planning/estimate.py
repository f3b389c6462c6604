"""What the waveform stages of a study will cost, from its plan alone.

The rates are round figures for one present-day core.
"""

from dataclasses import dataclass

from codaflow.measure.coda.conditioning import BLOCKS
from codaflow.measure.engine.division import MEAN_DAYS
from codaflow.pipeline.planning import groups, measure
from codaflow.pipeline.planning.correlate import correlation_seconds, rows_of, times_of
from codaflow.pipeline.planning.plan import Plan
from codaflow.pipeline.planning.report import explored_pairs
from codaflow.study.measurements import CodaMeasurement, FixedReference

JOB_SECONDS = 1.0  # starting Python and the libraries afresh, as on a cluster
_FORK_SECONDS = 0.1  # a job on one machine
FIGURE_SECONDS = 2.0
_GENERATE_SECONDS = 3.0e-7  # a generated sample
_STORE_SECONDS = 5.0e-9  # a byte of results
_STRETCH_SECONDS = 3.0e-11  # a time, a stretch and a lag
_MEASURE_SECONDS, _COMBINE_SECONDS = 0.003, 0.0004  # a pair
_LAG_SECONDS = 2.0e-6  # a lag of a pair
_TRIAL_SECONDS = 1.0e-8  # a lag of a stretched reference
_ROW_SECONDS = 1.6e-7  # a lag of a stack
_BLOCK_SECONDS = 2.5e-7  # a lag of one of the blocks in which the verdict sees a record
_JOINT_ONCE, _JOINT_ROWS = 3.0, 1.5  # the likelihood's time over stretching's
_JOINT_FOLDS = 8
_CORRELOGRAM_SECONDS, _PAIR_FILE_SECONDS = 0.006, 0.024  # making and opening a pair's files
_CORRELOGRAM_BYTES, _PAIR_BYTES = 15_000, 40_000  # what such a file holds whatever its length
_SERIES_BYTES, _EVIDENCE = 17, 32  # a time of a series; numbers behind its error
_SYMPTOM_BYTES = 1500  # a pair
_FILE_BYTES = 25_000  # a netCDF file's own
_FIGURE_BYTES = 150_000
_EXPLORER_BYTES = 6_000_000
_DAYS_PER_JOB = (1, 2, 5, 10, 15, 30, 60, 120)


@dataclass
class Estimate:
    jobs: int = 0
    correlation_jobs: int = 0
    seconds: float = 0.0
    disk: float = 0.0  # bytes
    daily_seconds: float = 0.0  # of the work that correlation jobs do for one day, all units together
    units: int = 0

    def add(self, jobs: int, seconds: float, disk: float) -> None:
        self.jobs += jobs
        self.seconds += jobs * _FORK_SECONDS + seconds + disk * _STORE_SECONDS
        self.disk += disk + jobs * _FILE_BYTES


def estimate(plan: Plan) -> Estimate:
    cost, study = Estimate(), plan.study
    recorded = {channel: plan.catalogue.days(channel, *plan.span) for channel in plan.channels}
    if plan.generated:
        samples = sum(sum(days.values()) * plan.channels[name].rate for name, days in recorded.items())
        blocks = {(name.split(".")[1], plan.block_of(day)) for name, days in recorded.items() for day in days}
        cost.add(1 + len(blocks), _GENERATE_SECONDS * samples, 2 * samples)
    for name in study.correlations:
        _add_correlation(cost, plan, name, recorded)
    for name, entry in study.measured.items():
        if entry.correlation in study.correlations:
            _add_measurement(cost, plan, name, entry)
    figures = 1 + len(study.correlations) + 2 * len(study.measurements)
    cost.add(2 + figures, figures * FIGURE_SECONDS, figures * _FIGURE_BYTES)
    if study.measurements:
        cost.add(1, FIGURE_SECONDS, _EXPLORER_BYTES)
    return cost


def _add_correlation(cost: Estimate, plan: Plan, name: str, recorded: dict[str, dict[int, float]]) -> None:
    recipe, pairs, units = plan.study.correlations[name].recipe, plan.pairs(name), plan.units(name)
    read = [c for unit in units for sensor in plan.members(name, unit).values() for c in sensor["recorded"]]
    held = [(sum(recorded[channel].values()), plan.channels[channel].rate) for channel in read]
    seconds = correlation_seconds(
        recipe,
        days=sum(len(recorded[channel]) for channel in read),
        seconds=sum(length for length, _ in held),
        samples=sum(length * rate for length, rate in held),
        pairs=len(pairs) / len(read),
    )
    disk = 4.0 * len(pairs) * times_of(plan, name) * (2 * recipe.lag_samples + 1)
    jobs = sum(len(plan.blocks(name, unit)) for unit in units)
    cost.add(jobs, seconds, disk)
    if plan.study.keeps_correlograms(name):
        kept, gatherings = len(pairs), len(plan.groups(pairs)) or len(pairs)
    else:
        users = (key for key, entry in plan.study.measured.items() if entry.correlation == name)
        kept = gatherings = max([min(4, len(pairs)), *(len(explored_pairs(plan, key)) for key in users)])
    each = disk / len(pairs)  # read, and written again
    cost.add(
        gatherings, kept * (_CORRELOGRAM_SECONDS + each * _STORE_SECONDS), kept * (each + _CORRELOGRAM_BYTES)
    )
    cost.correlation_jobs += jobs
    cost.units += len(units)
    cost.daily_seconds += seconds / (plan.span[1] + 1 - plan.span[0])


def _add_measurement(cost: Estimate, plan: Plan, name: str, entry: CodaMeasurement) -> None:
    source, pairs = plan.study.correlations[entry.correlation], measure.usable_pairs(plan, name)
    times, stretches = rows_of(plan, entry.correlation), measure.stretches(plan, entry)
    voices, trials = measure.wavelets(plan, entry)
    lags = 2 * min(
        measure.longest_lag(plan, entry) * entry.lag_reach * source.sampling_rate + 32,
        source.recipe.lag_samples,
    )
    # For one pair: its reference with the stretched copies, its rows, and its symptoms.
    once = _MEASURE_SECONDS + lags * (_LAG_SECONDS + _TRIAL_SECONDS * (stretches + trials))
    rows = times * lags * (_ROW_SECONDS * (1 + voices / 6) + _STRETCH_SECONDS * (stretches + voices * trials))
    symptoms = min(times, BLOCKS) * lags * _BLOCK_SECONDS
    row_bytes = 4 * (stretches + _EVIDENCE)
    stations = len({station for pair in pairs for station in pair.stations})
    series = _SERIES_BYTES * times * (len(pairs) + stations)
    cost.add(
        1 + plan.study.lean, len(pairs) * _COMBINE_SECONDS, series + row_bytes * times + 200 * len(pairs)
    )
    if plan.study.keeps_pairs(name):
        own = times * (row_bytes + 4 * voices * (trials + 6) + 2 * _SERIES_BYTES) + _PAIR_BYTES
        cost.add(
            len(plan.groups(pairs)) or len(pairs),
            len(pairs) * (once + rows + symptoms + _PAIR_FILE_SECONDS),
            len(pairs) * own,
        )
    members, ends = groups.groups(plan, name).values(), groups.part_ends(plan, name)
    owners = sum(1 + len({station for pair in one.pairs for station in pair.stations}) for one in members)
    days = max(ends, default=0) / source.recipe.stacks_per_day
    means = 2 * (lags + source.recipe.lag_samples / 2) * days / MEAN_DAYS + 8 * lags * bool(ends)
    if entry.is_joint:
        # The arrays have templates, scores and sums of their own, and keep their references in folds.
        once, rows, owners = _JOINT_ONCE * once, _JOINT_ROWS * rows, 2 * owners
        means += 4 * _JOINT_FOLDS * lags * bool(ends)
    disk = series + times * (owners * row_bytes + len(members) * 4 * voices * (trials + 24))
    passes = 1 if isinstance(entry.reference, FixedReference) else 2
    seconds = (once + rows) * (0.75 + 0.25 * passes) + symptoms + len(ends) * (once + 10 * rows / times)
    cost.add(passes * len(members), len(pairs) * seconds, disk + len(pairs) * (means + _SYMPTOM_BYTES))


def advised_days_per_job(cost: Estimate, days: int) -> int:
    """The fewest days with which starting is under a tenth of a job: an update writes a whole block.

    Several jobs are left to run side by side, and none takes over half an hour.
    """
    daily = cost.daily_seconds / cost.units
    possible = [n for n in _DAYS_PER_JOB if n * daily <= 1800 and cost.units * days / n >= 2] or [1]
    return next((n for n in possible if n * daily >= 9 * JOB_SECONDS), possible[-1])
