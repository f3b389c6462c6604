"""Potential evaporation from the air temperature and the latitude.

The formula is that of Oudin et al. 2005 (doi:10.1016/j.jhydrol.2004.08.026).
"""

import numpy as np

from codaflow.core.times import YEAR
from codaflow.core.timeseries import Array

SOLAR_CONSTANT = 118.08  # MJ per m² and day
LATENT_HEAT = 2.45  # MJ that evaporate 1 mm from 1 m²


def radiation_above_atmosphere(time: Array, latitude: float) -> Array:
    """In MJ per m² and day, by equations 21 to 25 of FAO Irrigation and Drainage Paper 56.

    ``time`` is in days from 1970, and ``latitude`` in degrees north.
    """
    day_of_year = time % YEAR + 0.5
    season = 2 * np.pi * day_of_year / YEAR
    nearness = 1 + 0.033 * np.cos(season)
    declination = 0.409 * np.sin(season - 1.39)
    place = np.radians(latitude)
    # The clip gives the polar night and the midnight sun.
    sunset = np.arccos(np.clip(-np.tan(place) * np.tan(declination), -1, 1))
    height = sunset * np.sin(place) * np.sin(declination)
    height += np.cos(place) * np.cos(declination) * np.sin(sunset)
    return SOLAR_CONSTANT / np.pi * nearness * height


def potential_evaporation(time: Array, temperature: Array, latitude: float) -> Array:
    """In mm per day. ``temperature`` (°C) and ``time`` (days from 1970) have one shape."""
    could_evaporate = radiation_above_atmosphere(time, latitude) / LATENT_HEAT
    return could_evaporate * np.maximum(temperature + 5, 0) / 100
