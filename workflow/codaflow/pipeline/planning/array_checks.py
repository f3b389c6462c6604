"""What must hold of an array before any job runs."""

import sys
from collections.abc import Iterator

from codaflow.core.channels import station_of
from codaflow.core.errors import InputError, listing
from codaflow.core.projection import local_places
from codaflow.core.times import DAY, DAY_NS, SECOND_NS, day_name
from codaflow.pipeline.planning.archive import check_archive
from codaflow.pipeline.planning.array import ArrayPlan
from codaflow.site.geometry import aperture, is_line, slowness_grid
from codaflow.site.spans import SHORTEST_SHARE, Span, shared_spans
from codaflow.study.site import Beamforming
from codaflow.study.values import duration_text
from codaflow.synthetic.layout import recorded_steps

MAX_STEERING_BYTES = 2e9


def check_array(array: ArrayPlan) -> None:
    """Raise one clear error if an analysis would come to nothing, and name the stations left out."""
    check_archive(array.plan)
    _check_stations(array)
    _check_places(array)
    _check_common_time(array)
    if array.left_out:
        print(f"site.{array.key} leaves out {_why_left_out(array)}", file=sys.stderr)


def _why_left_out(array: ArrayPlan) -> str:
    return (
        f"{listing(array.left_out)}: no vertical channel is sampled above {2 * array.settings.band[1]:g} Hz."
    )


def _check_stations(array: ArrayPlan) -> None:
    plan, key = array.plan, f"site.{array.key}"
    if array.period[0] >= array.period[1]:
        first, last = map(day_name, plan.span)
        raise InputError(
            f"site.start, site.end: the period is outside the study, which runs from {first} to {last}."
        )
    if len(array.sensors) < array.fewest:
        others = sorted({station_of(channel) for channel in plan.channels} - set(array.sensors))
        if array.left_out:
            fix = f"It cannot use {_why_left_out(array)} Lower the frequencies, or select the verticals."
        elif others:
            fix = f"Change select, exclude, start or end under site to take in {listing(others)}."
        else:
            fix = "Add stations to the archive or to waveforms.select."
        raise InputError(
            f"{key}: it needs {array.fewest} stations or more, and has {len(array.sensors)} "
            f"({listing(array.sensors)}). {fix}"
        )
    if array.site.remove_response and not plan.generated:
        channels = (name for sensor in array.sensors.values() for name in sensor["recorded"])
        bare = [name for name in channels if not plan.inventory.has_response(name)]
        if bare:
            raise InputError(
                f"site.remove_response: the inventory has no response for {listing(bare, 6)}. "
                "Add them to waveforms.inventory, or to site.exclude."
            )


def _check_places(array: ArrayPlan) -> None:
    key, positions, settings = f"site.{array.key}", array.positions, array.settings
    if unplaced := [station for station in array.sensors if station not in positions]:
        raise InputError(
            f"{key}: there are no coordinates for {listing(unplaced)}. Give them in waveforms.inventory, as "
            "StationXML or a table of station, x and y, or name these stations in site.exclude."
        )
    local = [station for station, position in positions.items() if not position[2]]
    if 0 < len(local) < len(positions):
        raise InputError(
            f"{key}: {listing(local, 6)} have x and y, and others latitude and longitude. "
            "Give all in one way in waveforms.inventory."
        )
    places = list(local_places(positions).values())
    if len(set(places)) < array.fewest:
        raise InputError(
            f"{key}: it needs {array.fewest} places or more, and the stations' coordinates give "
            f"{len(set(places))}. Correct them in waveforms.inventory, with all their decimals."
        )
    if isinstance(settings, Beamforming):
        if is_line(places):
            raise InputError(f"{key}: the stations lie on a line, which gives no direction. Add one off it.")
        if 16 * len(places) * array.steering_vectors > MAX_STEERING_BYTES:
            step, steps = slowness_grid(places, settings.band, settings.max_slowness)
            raise InputError(
                f"{key}: an array {aperture(places):,.0f} m wide needs too fine a search up to "
                f"{step * steps:.3g} "
                "s/km. Lower max_slowness, band or window, or select closer stations."
            )


def _check_common_time(array: ArrayPlan) -> None:
    needed = array.settings.window * (1 if isinstance(array.settings, Beamforming) else SHORTEST_SHARE)
    longest = 0.0
    for day, seconds in array.days.items():
        start, stop = array.hours_of(day)
        # Nearly whole days must overlap, and then no file need be opened.
        if (
            stop - start - sum(sorted(max(0, DAY - held) for held in seconds.values())[: array.fewest])
            > DAY / 2
        ):
            return
        spans = shared_spans([list(_spans(array, station, day)) for station in seconds], array.fewest)
        longest = max([longest, *(min(last, stop) - max(first, start) for first, last in spans)])
        if longest >= needed:
            return
    if longest > 0:
        raise InputError(
            f"site.{array.key}.window: "
            f"{array.fewest} stations record together for {longest:.0f} s at most, too "
            f"little for a window of {duration_text(array.settings.window)}. Shorten it."
        )
    held = {station: array.recorded[sensor["recorded"][0]] for station, sensor in array.sensors.items()}
    periods = (f"{name} {day_name(min(days))} to {day_name(max(days))}" for name, days in held.items())
    raise InputError(
        f"site.{array.key}: there is no common time span: "
        f"{array.fewest} stations never record at once in the "
        f"period ({listing(periods, 6)}). Check the records' times, and start and end under site."
    )


def _spans(array: ArrayPlan, station: str, day: int) -> Iterator[Span]:
    """When a station recorded, in seconds from midnight. The index knows only for how long."""
    if generated := array.plan.study.synthetic:
        for step in recorded_steps(generated, day):
            yield step * generated.step, step * generated.step + min(generated.record, generated.step)
        return
    from codaflow.io.archive.formats import scan  # it needs numpy

    wanted = array.sensors[station]["recorded"][0]
    for path, *_ in array.plan.files([wanted], day, day)[day]:
        for channel, first, last, rate, _ in scan(array.plan.archive / path).segments:
            if channel in array.plan.index.headers(wanted) and rate > 0:
                yield (first - day * DAY_NS) / SECOND_NS, (last - day * DAY_NS) / SECOND_NS + 1.5 / rate
