"""What a run and ``check`` say of days that have left the archive."""

from collections.abc import Iterable, Iterator

from codaflow.analyses.shaking.settings import Shaking
from codaflow.core.channels import station_of
from codaflow.core.errors import listing
from codaflow.core.times import day_name, day_number
from codaflow.pipeline.planning.history import History
from codaflow.pipeline.planning.plan import Plan

ChannelDays = set[tuple[str, int]]


def vanished_notices(plan: Plan) -> Iterator[str]:
    """Days that are dropped are named once, by the run that drops them. All else is said at every run."""
    if plan.history is None:
        return
    kept = _within_study(plan, plan.history.usable_by_any())
    if kept:
        yield from _kept(plan, kept)
    for name in plan.study.correlations:
        yield from _left_out(plan, plan.history, name, kept)
    dropped = _within_study(plan, plan.history.dropped)
    if dropped:
        yield (
            f"Warning: {_described(dropped)} have vanished from the archive since the last run, and are "
            "dropped from the results. Only days at the start of a channel's record are kept, and only if "
            "their stored correlations are whole."
        )


def _kept(plan: Plan, kept: ChannelDays) -> Iterator[str]:
    yield (
        f"History is kept: {_described(kept)} have vanished from the start of the archive, wholly or in "
        f"part. Their correlations stay in the results, and {plan.paths.history} may have the only copy. "
        f"'{_start_after(kept)}' would drop them."
    )
    if plan.study.site or any(isinstance(entry, Shaking) for entry in plan.study.earthquakes.values()):
        yield "Beams, focal spots and peak ground velocities use only the days that are still in the archive."
    present = plan.catalogue.holdings()
    gone = sorted(channel for channel in plan.channels if channel not in present)
    if gone:
        yield f"Warning: the archive has no waveforms at all of {listing(gone, 4)} any more."


def _left_out(plan: Plan, history: History, name: str, kept: ChannelDays) -> Iterator[str]:
    """The vanished days that a correlation lacks, because it is new or its settings have changed."""
    outdated = _within_study(plan, history.unusable(name))
    if outdated:
        yield (
            f"Warning: '{name}' goes without {_described(outdated)}. They have vanished from the archive, "
            f"and were correlated with other settings ({listing(history.changed_keys(name))}). Undo that "
            f"change to have them back, or write '{_start_after(outdated)}' to end this warning."
        )
    if not kept or plan.study.correlations[name].around:
        return
    read = {
        channel
        for unit in plan.units(name)
        for sensor in plan.members(name, unit).values()
        for channel in sensor["recorded"]
    }
    lacking = {key for key in kept - outdated - history.usable(name).keys() if key[0] in read}
    if lacking:
        yield f"Warning: '{name}' has no stored correlations for {_described(lacking)}."


def _within_study(plan: Plan, channel_days: Iterable[tuple[str, int]]) -> ChannelDays:
    first, last = day_number(plan.study.start or "0001-01-01"), day_number(plan.study.end or "9999-12-31")
    in_period = {(channel, day) for channel, day in channel_days if first <= day <= last}
    skipped = set(filter(plan.why_skipped, {channel for channel, _ in in_period}))
    return {(channel, day) for channel, day in in_period if channel not in skipped}


def _described(channel_days: ChannelDays) -> str:
    days = {day for _, day in channel_days}
    stations = sorted({station_of(channel) for channel, _ in channel_days})
    period = day_name(min(days)) + (f" to {day_name(max(days))}" if len(days) > 1 else "")
    return f"{len(days):,} day(s) of {listing(stations, 4)} ({period})"


def _start_after(channel_days: ChannelDays) -> str:
    return f"start: {day_name(max(day for _, day in channel_days) + 1)}"
