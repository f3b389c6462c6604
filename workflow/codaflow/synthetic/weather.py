"""Daily rain, air temperature and pressure with a season."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.times import DAY, YEAR
from codaflow.study.true_weather import Weather

_SOIL_CAPACITY = 250.0  # mm


class DailyWeather(NamedTuple):
    days: NDArray[np.int64]  # since 1970
    rain: NDArray[np.float64]  # mm
    temperature: NDArray[np.float64]  # °C
    pressure: NDArray[np.float64]  # hPa
    soil_moisture: NDArray[np.float64]  # % by volume
    stage: NDArray[np.float64]  # of a stream, in m


def generate_weather(settings: Weather, seed: int, first: int, last: int) -> DailyWeather:
    """Each day draws its own numbers, so a longer study has the same rain."""
    days = np.arange(first, last + 1)
    draws = [np.random.default_rng([seed, 1, day + 10**6]) for day in days.tolist()]
    chance, amount, warmth, weight = np.array(
        [(draw.random(), draw.exponential(), draw.normal(), draw.normal()) for draw in draws]
    ).T
    from_peak = (days - settings.wettest_day + YEAR / 2) % YEAR - YEAR / 2
    width = settings.rainy_season / DAY / 4
    season = np.exp(-0.5 * (from_peak / width) ** 2)
    season_mean = np.exp(-0.5 * (np.linspace(-YEAR / 2, YEAR / 2, 365) / width) ** 2).mean()
    expected = settings.rain / YEAR * (0.1 + 0.9 * season / season_mean)
    if spell := settings.rain_cycle:
        expected *= 1 + spell.strength * np.cos(2 * np.pi * days * DAY / spell.period)
    wet_chance = 0.1 + 0.75 * season
    rain = np.where(chance < wet_chance, amount * expected / wet_chance, 0)
    coldest, warmest = settings.temperature
    cycle = np.cos(2 * np.pi * (days - settings.warmest_day) / YEAR)
    # Warm and cold spells of about a week, with a spread of 2 °C.
    memory = 0.85 ** np.arange(40)
    warm, heavy = (
        2 * np.convolve(white, memory / np.linalg.norm(memory))[: len(days)] for white in (warmth, weight)
    )
    temperature = (warmest + coldest + (warmest - coldest) * cycle) / 2 + warm
    pressure = 1010 - 6 * cycle + heavy - np.log1p(rain)  # low in summer, and in rain
    return DailyWeather(days, rain.round(1), temperature.round(1), pressure.round(1), *_catchment(rain))


def weather_table(weather: DailyWeather, settings: Weather, seed: int) -> dict[str, NDArray[Any]]:
    """The columns of ``weather.csv``."""
    columns: dict[str, NDArray[Any]] = weather._asdict()
    time = columns.pop("days").astype("datetime64[D]")
    if settings.hourly:
        hours = np.arange(24 * len(time))
        starts = [
            np.random.default_rng([seed, 24, day + 10**6]).integers(21) for day in weather.days.tolist()
        ]
        storm = np.isin(np.arange(24) - np.array(starts)[:, None], range(4))
        rain = (storm * weather.rain[:, None] / 4).ravel()
        # The daily pressure's own dip in rain gives way to one that comes before the storm.
        columns["pressure"] = weather.pressure + np.log1p(weather.rain)
        columns = {key: np.interp(hours, hours[::24] + 11.5, values) for key, values in columns.items()}
        low = np.convolve(np.log1p(rain), np.hanning(25) / 4, "same")
        columns["pressure"] -= np.interp(hours + settings.hourly.pressure_lead / 3600, hours, low)
        columns["temperature"] -= np.log1p(rain)
        columns = {key: values.round(3) for key, values in (columns | {"rain": rain}).items()}
        time = (time[0] + hours.astype("timedelta64[h]")).astype("datetime64[s]")
    kept = time >= (np.datetime64(settings.start) if settings.start else time[0])
    return {key: values[kept] for key, values in {"date": np.datetime_as_string(time), **columns}.items()}


def _catchment(rain: NDArray[np.float64]) -> NDArray[np.float64]:
    """The moisture of a soil that dries and overflows, and the stage of a stream that the overflow feeds.

    They are there to be drawn beside dv/v, and drive no change.
    """
    soil, store, rows = 0.0, 0.0, []
    for fallen in rain.tolist():
        soil = 0.96 * soil + fallen
        store = 0.97 * store + max(soil - _SOIL_CAPACITY, 0)
        soil = min(soil, _SOIL_CAPACITY)
        rows.append((10 + 30 * soil / _SOIL_CAPACITY, 0.2 + 0.03 * store**0.5))
    return np.round(rows, 3).T
