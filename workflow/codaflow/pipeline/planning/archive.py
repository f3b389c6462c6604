"""What must hold between a study's correlations and its archive, and what of the archive is left out."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from codaflow.core.channels import by_sensor, is_ground_motion, station_of
from codaflow.core.errors import InputError, SettingError, listing
from codaflow.core.renaming import FIBRE_ADVICE
from codaflow.core.times import day_name
from codaflow.correlate.sensors import check_channels
from codaflow.pipeline.planning.metadata import metadata_doubts
from codaflow.pipeline.planning.plan import Plan


class Skipped(NamedTuple):
    """Something in the archive that a study does not use, or not wholly."""

    kind: str
    name: str
    reason: str


def check_archive(plan: Plan) -> None:
    everything = plan.catalogue.holdings()
    if not everything:
        strays = [f"{path} ({problem})" for path, problem, _ in plan.catalogue.problems()]
        holds = f"It holds: {listing(strays, 5)}." if strays else "It is empty."
        raise InputError(
            f"waveforms.archive: {plan.archive} has no miniSEED or SAC data, nor any other waveforms. {holds}"
        )
    if not plan.generated:
        plan.index.check_rules()
    if plan.channels:
        return
    first, last = (
        min(held.first for held in everything.values()),
        max(held.last for held in everything.values()),
    )
    holds = f"The archive holds {listing(everything)}, from {day_name(first)} to {day_name(last)}."
    if all(plan.why_skipped(channel) for channel in everything):
        reasons = dict.fromkeys(plan.why_skipped(channel) for channel in everything)
        raise InputError(
            f"waveforms.select: no channel is left ({listing(reasons, 3)}). {holds} "
            "A pattern starts with the network, as in 'XX.STA' or '*.STA.*.HH?'."
            + ("" if any(map(is_ground_motion, everything)) else f" {FIBRE_ADVICE}")
        )
    period = f"from {plan.study.start or 'the beginning'} to {plan.study.end or 'the end'}"
    raise InputError(f"start, end: the selected channels have no data {period}. {holds}")


def skipped_in_archive(plan: Plan) -> Iterator[Skipped]:
    for records in plan.misdated:
        yield Skipped("dates", records.station, f"{records.seen} {records.advice}")
    metadata = {Path(source) for source in plan.inventory_files}
    in_folders = {Path(epoch.file) for epochs in plan.inventory.epochs.values() for epoch in epochs}
    in_folders |= {Path(epoch.file) for epochs in plan.inventory.table_angles.values() for epoch in epochs}
    for path, problem, _ in plan.catalogue.problems():
        file = plan.archive / path
        if file not in metadata and file not in in_folders:
            yield Skipped("file", path, problem)
    for path in plan.inventory.strays:
        yield Skipped("file", path, "in the inventory's folder, but not a station table")
    yield from (Skipped("metadata", *doubt) for doubt in metadata_doubts(plan))
    for channel in plan.catalogue.holdings():
        if channel not in plan.channels:
            yield Skipped("channel", channel, plan.why_skipped(channel) or "no data between start and end")
    for name, settings in plan.study.correlations.items():
        paired = {channel[:-1] for pair in plan.pairs(name) for channel in pair}
        for sensor, channels in by_sensor(plan.channels).items():
            station = station_of(sensor)
            for channel in channels:
                if (rate := plan.channels[channel].rate) <= 2 * settings.band[1]:
                    yield Skipped(
                        "channel", channel, f"{name}: sampled at {rate:g} Hz, too slowly for the band"
                    )
                elif settings.remove_response and not _has_response(plan, channel):
                    yield Skipped("channel", channel, f"{name}: the inventory has no response for it")
            if (settings.max_distance or settings.rotate == "ZRT") and station not in plan.positions:
                lost = "station pairs" if settings.max_distance else "R and T"
                yield Skipped("sensor", sensor, f"{name}: it has no coordinates, and so no {lost}")
            elif sensor not in paired and any(plan.channels[c].rate > 2 * settings.band[1] for c in channels):
                yield Skipped("sensor", sensor, f"{name}: it is in no pair")


def _has_response(plan: Plan, channel: str) -> bool:
    return bool(plan.generated) or plan.inventory.has_response(channel)


def check_correlation(plan: Plan, name: str) -> None:
    settings, inventory = plan.study.correlations[name], None if plan.generated else plan.inventory
    unplaced = any(station_of(channel) not in plan.positions for channel in plan.channels)
    if "cross_station" in settings.pairs and unplaced and plan.inventory.unusable_tables:
        table, reason = min(plan.inventory.unusable_tables.items())
        raise InputError(f"waveforms.inventory: {table}: {reason}.")
    try:
        check_channels(settings, plan.rates, inventory, plan.positions, plan.pairs(name))
    except SettingError as error:
        raise InputError(f"correlations.{name}.{error}") from None
