"""Which recorded channels a correlation reads and what it makes of them. It needs no numerical library."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from codaflow.core.channels import by_sensor, matches, sensor_of, station_of
from codaflow.core.errors import InputError, SettingError, listing
from codaflow.core.geometry import Position
from codaflow.core.pairs import Pair, check_station_pairs
from codaflow.core.renaming import FIBRE_ADVICE, levels_rule
from codaflow.io.archive.angles import is_true_to_name
from codaflow.io.archive.inventory import Inventory
from codaflow.study.correlations import Correlation


def choose_sensors(
    rates: Mapping[str, float], inventory: Inventory, settings: Correlation
) -> dict[str, dict[str, Any]]:
    """Each sensor's ``recorded`` channels, and the ``channels`` that it yields (True if rotated)."""
    fast = [name for name, rate in rates.items() if rate > 2 * settings.band[1]]
    if settings.station_pairs and set(settings.pairs) == {"cross_station"}:
        listed = {end for ends in settings.station_pairs for end in ends}
        fast = [name for name in fast if any(matches(name, end) for end in listed)]
    letters = set("".join(settings.components or ()))
    letters |= set("NE") if letters & set("RT") else set()
    sensors = {}
    for sensor, recorded in by_sensor(fast).items():
        channels = (
            dict.fromkeys(recorded, False) if settings.rotate == "none" else _turned(inventory, recorded)
        )
        wanted = {name: turned for name, turned in channels.items() if not letters or name[-1] in letters}
        if wanted and settings.whitens_together:
            wanted = channels
        # A vertical seldom needs the horizontals, which are two thirds of the reading.
        upright = all(epoch.dip in (None, 90, -90) for epoch in inventory.aims(sensor + "Z"))
        if list(wanted) == [sensor + "Z"] and sensor + "Z" in rates and upright:
            recorded = list(wanted)
        if wanted:
            needed = recorded if any(wanted.values()) else list(wanted)
            sensors[sensor] = {"recorded": needed, "channels": wanted}
    return sensors


def check_channels(
    settings: Correlation,
    rates: Mapping[str, float],
    inventory: Inventory | None,
    positions: Mapping[str, Position],
    pairs: Sequence[Pair],
) -> None:
    """Raise an error if a correlation would come to nothing. A generated archive has no inventory yet."""
    if (fastest := max(rates.values())) <= 2 * settings.band[1]:
        raise SettingError(
            "band",
            f"{settings.band[1]:g} Hz is not below the Nyquist frequency of the data, which are "
            f"sampled at {fastest:g} Hz at most. End the band at {0.4 * fastest:g} Hz or lower.",
        )
    if settings.remove_response and inventory and not any(map(inventory.has_response, rates)):
        raise SettingError(
            "remove_response",
            f"the inventory has no response for {listing(rates, 6)}. "
            f"It describes: {listing(inventory.epochs, 6)}.",
        )
    if (settings.max_distance or settings.rotate == "ZRT") and len(positions) < 2:
        raise SettingError(
            "max_distance" if settings.max_distance else "rotate",
            f"it needs the coordinates of two stations or more, and {len(positions)} has them. "
            "Give them in waveforms.inventory.",
        )
    if "cross_station" in settings.pairs and len({place.geographic for place in positions.values()}) > 1:
        local = [station for station, place in positions.items() if not place.geographic]
        raise InputError(
            f"waveforms.inventory: {listing(local, 6)} have x and y, and others latitude and longitude. "
            "Give every station in the same way."
        )
    check_station_pairs(settings.listed_pairs, rates, pairs)
    if not pairs:
        limits = "".join(f", {limit}" for limit in ("components", "max_distance") if getattr(settings, limit))
        raise SettingError(
            "pairs",
            f"the channels {listing(rates)} form no {' or '.join(settings.pairs)} pair. "
            f"Change pairs{limits} or waveforms.select; a single channel allows only auto."
            + _renaming_advice(settings, rates),
        )
    if settings.whitens_together and "auto" in settings.pairs:
        _check_components(rates, pairs)


def _renaming_advice(settings: Correlation, channels: Collection[str]) -> str:
    """How ``waveforms.rename`` makes pairs of channels whose codes keep them apart."""
    sensors = by_sensor(channels)
    rule = levels_rule(channels)
    if "cross_station" in settings.pairs and rule:
        return (
            " The sensors of one station are not paired with each other. If they are the levels of a "
            f"borehole, make each a station: under waveforms, write {rule}"
        )
    if "cross_station" in settings.pairs and len(set(map(station_of, channels))) == 1 < len(channels):
        return f" {FIBRE_ADVICE}"
    if "cross_component" in settings.pairs and len(sensors) > len(set(map(station_of, channels))):
        code = min(channels).rpartition(".")[2]
        return (
            " The components of a sensor differ only in the last letter of their names. If these are "
            "one sensor, give each such a name under waveforms, as in "
            f'rename: {{"*.*.*.{code}": "*.*.*.HHZ"}}'
        )
    return ""


def _check_components(rates: Mapping[str, float], pairs: Sequence[Pair]) -> None:
    """Refuse to whiten autocorrelations together if no sensor has a second component."""
    autocorrelated = {sensor_of(pair.first) for pair in pairs if pair.kind == "auto"}
    components = by_sensor(rates)
    if autocorrelated and all(len(components.get(sensor, ())) < 2 for sensor in autocorrelated):
        raise SettingError(
            "steps",
            f"whiten with together needs two or three components, but {listing(sorted(autocorrelated), 6)} "
            "has only one. It would erase the autocorrelation. Add the other components to "
            "waveforms.select, or remove together and smooth over half the band's lowest frequency.",
        )


def _turned(inventory: Inventory, recorded: list[str]) -> dict[str, bool]:
    angles = {name: {epoch[2:4] for epoch in inventory.aims(name)} for name in recorded}
    if all(is_true_to_name(name[-1], *pair) for name in recorded for pair in angles[name]):
        return dict.fromkeys(recorded, False)
    from codaflow.io.archive.orientation import turned_channels  # it needs numpy

    return turned_channels(inventory, recorded)
