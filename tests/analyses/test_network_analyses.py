from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.geodetics import gps2dist_azimuth
from scipy.signal import correlate

from codaflow.analyses.places import Places
from codaflow.core.errors import InputError
from codaflow.core.geometry import Position
from codaflow.results.correlogram import write_correlogram
from tests.measure.doublets import correlogram

PLACES = {f"XX.S{east}{north}": (20e3 * east, 20e3 * north) for east, north in product(range(5), range(4))}
BEFORE = {"start": "2016-01-01", "end": "2016-01-20"}
AFTER = np.arange(40) >= 20


def network(results, places=PLACES, axes=("x", "y")):
    """Pairs with their own zeros, and a drop of 1 % at the four stations in the south-west."""
    draw = np.random.default_rng(0)
    own = {name: -0.01 * AFTER * (name[-2] in "01" and name[-1] in "01") for name in places}
    pairs = {
        f"{a}..HHZ-{b}..HHZ": (own[a] + own[b]) / 2 + draw.normal(0, 1e-3) + draw.normal(0, 1e-4, 40)
        for a, b in combinations(places, 2)
    }
    results.dvv("daily", np.zeros(40), pairs=pairs, stations=own, places=list(places.values()), axes=axes)


def test_map_puts_a_drop_in_its_place_and_grows_each_circle(results):
    network(results)
    settings = {"type": "map", "measurement": "daily", "relative_to": BEFORE, "min_pairs": 3}
    found, table = results.analyse(
        **settings, dates=["2016-01-10", "2016-02-01"], radius=["5km", "100km"], draw=True
    )
    after = found.isel(time=1)
    assert after.dvv.sel(station="XX.S00") == pytest.approx(-0.01, abs=2e-4)
    assert abs(after.dvv.where(after.station_x >= 60e3)).max() < 2e-4 and abs(found.dvv[0]).max() < 2e-4
    assert (after.radius == 20e3).all() and after["count"].sel(
        station=["XX.S00", "XX.S11"]
    ).values.tolist() == [3, 10]
    assert list(table) == ["time", "station", "dvv", "dvv_error", "count", "radius", "x", "y"]
    fixed, _ = results.analyse(**settings | {"min_pairs": 4}, radius="20km", every="10d", average="5d")
    assert len(fixed.time) == 4 and fixed.dvv.sel(station="XX.S00").isnull().all() and "XX.S00" in fixed.notes
    with pytest.raises(InputError, match="the most is 10"):
        results.analyse(**settings | {"min_pairs": 11}, radius="20km")
    with pytest.raises(InputError, match="2017-01-01 is outside"):
        results.analyse(**settings, dates="2017-01-01")


def test_regions_go_on_without_what_has_no_place(results):
    degrees = {name: ((179.7 + x / 111e3 + 180) % 360 - 180, y / 111e3) for name, (x, y) in PLACES.items()}
    network(results, degrees | {"XX.S99": (np.nan, np.nan)}, ("longitude", "latitude"))
    results.events("quakes", [20, 22], [6, 3], [179.8, 179.9], 0.1)
    regions = {
        "near": {"longitude": 179.79, "latitude": 0.09, "radius": "16km"},
        "far": {"station": "XX.S42", "radius": "30km"},
        "sea": {"longitude": 170, "latitude": 0, "radius": "30km"},
    }
    settings = {"type": "regions", "measurement": "daily", "relative_to": BEFORE}
    found, _ = results.analyse("areas", **settings, regions=regions, events="quakes", draw=True)
    assert found["count"].max("time").values.tolist() == [6, 15, 0]
    assert np.abs(found.dvv[:2].values - [-0.01 * AFTER, 0 * AFTER]).max() < 2e-4
    assert found.dvv_error[0].median() == pytest.approx(1e-4 / 6**0.5, rel=0.2)
    assert "20 pairs are left out: XX.S99" in found.notes and "sea holds no pair" in found.notes
    shown, _ = results.analyse(type="panel", series="areas/near")
    assert shown.panel_0_0.values == pytest.approx(found.dvv[0].values)
    middle, _ = results.analyse(
        **settings, locate="midpoint", regions={"a": {"station": "XX.S11", "radius": "1km"}}
    )
    assert middle["count"].max() == 4
    with pytest.raises(InputError, match="by longitude and latitude"):
        results.analyse(**settings, regions={"near": {"x": 0, "y": 0, "radius": "5km"}})


def test_station_map_names_those_without_coordinates(results):
    positions = {"XX.A": Position(13, 42), "XX.B": Position(13.5, 42.7), "XX.C": None}
    found, table = results.analyse(
        type="stations", highlight="XX.A", inputs={"positions": positions}, draw=True
    )
    assert table.latitude[:2].tolist() == [42, 42.7] and "XX.C" in found.notes


@given(*[st.integers(-70, 70), st.integers(-100, 100)] * 2)
def test_distances_agree_with_the_ellipsoid(north, east, other_north, other_east):
    places = Places.of({"A": Position(east, north), "B": Position(other_east / 4 + east / 2, other_north)})
    true = gps2dist_azimuth(north, east, other_north, places.east[1])[0]
    assert places.distances(*places.points) == pytest.approx(true, rel=0.006, abs=0.01)


def test_change_of_source_shows_in_every_indicator(results, tmp_path):
    """On day 20 the Rayleigh waves turn from 45° to 135°, rise in frequency, weaken and travel backwards."""
    draw, frequencies = np.random.default_rng(0), np.fft.rfftfreq(8000, 1 / 20)
    names = {"EN": "AE-AN", "EZ": "AE-AZ", "NZ": "AN-AZ", "ZB": "AZ-BZ"}
    rows = {key: [] for key in names}
    for later in AFTER:
        spectra = np.fft.rfft(draw.normal(size=(5, 8000))) * (np.abs(frequencies - 3) < 1)
        wave = spectra[4] * (np.abs(frequencies - (3.5 if later else 2.5)) < 0.5) * (1.5 if later else 4)
        gains = {
            "E": 0.7j,
            "N": -0.7j if later else 0.7j,
            "Z": 1,
            "B": np.exp(6j * np.pi * frequencies * (1 if later else -1)),
        }
        traces = {
            key: np.fft.irfft(gain * wave + own)
            for (key, gain), own in zip(gains.items(), spectra, strict=False)
        }
        for a, b in names:
            whole = correlate(traces[b], traces[a]) / np.linalg.norm(traces[a]) / np.linalg.norm(traces[b])
            rows[a + b].append(whole[7999 - 320 : 8000 + 320])
    files = [tmp_path / f"{key}.nc" for key in names]
    for path, (key, name) in zip(files, names.items(), strict=True):
        blank = correlogram(
            np.zeros(40), pair="-".join(f"XX.{end[0]}..HH{end[1]}" for end in name.split("-"))
        )
        time = blank.time - np.timedelta64(1461, "D")
        write_correlogram(path, replace(blank, time=time, values=np.array(rows[key], np.float32)), {})
    results.dvv("daily", draw.normal(0, 1e-3, 40))
    found, table = results.analyse(
        type="noise", correlation="any", measurement="daily", inputs={"correlograms": files}, draw=True
    )
    before, after = (table[side == AFTER].drop(columns="time").mean() for side in (False, True))
    assert (before.azimuth, after.azimuth) == pytest.approx((45, 135), abs=2)
    assert (before.centre_frequency, after.centre_frequency) == pytest.approx((2.5, 3.5), abs=0.1)
    assert before.asymmetry > 0.8 and after.asymmetry < -0.8
    assert before.snr > 1.1 * after.snr > 3
    # Signal over total power is 8/9 on the vertical and 0.8 on the horizontals.
    assert before.polarisation == pytest.approx(np.sqrt((0.797**2 + 2 * 0.797 * 8 / 9) / 3), abs=0.02)
    assert abs(found.snr.correlation) < found.snr.chance
