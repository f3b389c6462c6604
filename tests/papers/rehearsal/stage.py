"""A twin's waveforms, metadata, weather, earthquakes and GNSS positions, on servers on loopback."""

import io
from datetime import date, timedelta

import pandas as pd
from obspy import Inventory, read_inventory
from obspy.core.inventory import Network

from codaflow.core.channels import matches
from codaflow.core.projection import offset_position
from codaflow.core.times import day_name, day_number
from codaflow.study.load import load_study
from codaflow.synthetic.layout import instruments, sds_path
from codaflow.synthetic.stations import write_stations
from codaflow.synthetic.truth import write_truth
from codaflow.synthetic.waveforms import write_days
from tests.io.download.server import DataCentre
from tests.io.download.table_server import TableServer

RECORD_BYTES = 4096
# A real service's weather reaches back before any study.
WEATHER_LEAD = timedelta(days=800)
GNSS_FOLDER = "/gps_timeseries/IGS20/tenv3/IGS20"
GNSS_CODES = {"VIGG": "VIG1", "CAVI": "CASV"}
TENV3_HEADER = (
    "site YYMMMDD yyyy.yyyy __MJD week d reflon _e0(m) __east(m) ____n0(m) _north(m) u0(m) ____up(m) _ant(m) "
    "sig_e(m) sig_n(m) sig_u(m) __corr_en __corr_eu __corr_nu _latitude(deg) _longitude(deg) __height(m)"
)


class Twin:
    """The generated files of one cast, in a folder."""

    def __init__(self, name, cast, folder):
        self.cast, self.folder = cast, folder
        changes = {"weather": {}} | cast.synthetic
        changes["weather"] = changes["weather"] | {
            "start": str(date.fromisoformat(cast.start) - WEATHER_LEAD)
        }
        overrides = {"synthetic": changes, "truths": None}
        twin = load_study(f"synthetic/{name}", overrides=overrides)
        self.settings, self.span = twin.synthetic, (day_number(twin.start), day_number(twin.end))
        first, last = day_number(cast.start), day_number(cast.end)
        shaken = {day_number(one.time.date()) + after for one in self.settings.catalogue for after in (0, 1)}
        maps = [analysis for analysis in twin.analyses.values() if analysis.type == "map"]
        mapped = {day_number(time.date()) for analysis in maps for time in analysis.dates}
        days = {*range(first, last + 1, cast.every), *shaken, *mapped}
        for start, end in cast.daily:
            days.update(range(day_number(start), day_number(end) + 1))
        self.days = sorted(day for day in days if first <= day <= last)

    def generate(self):
        folder = self.folder
        outputs = {name: folder / f"{name}.csv" for name in ("weather", "earthquakes", "gnss")}
        write_truth(self.settings, *self.span, outputs | {"truth": folder / "truth.nc"})
        write_stations(self.settings, folder / "stations.xml")
        for station in self.cast.codes:
            write_days(
                self.settings, station, self.days, folder / "truth.nc", folder, folder / "written.json"
            )


class TwinCentre(DataCentre):
    """The twin's records and StationXML, under the codes that the paper's study asks for."""

    def __init__(self, twin):
        super().__init__()
        self.twin, self.data = twin, Records(twin)

    def station_xml(self, pattern):
        networks = []
        for station in read_inventory(self.twin.folder / "stations.xml")[0]:
            if station.code in self.twin.cast.codes:
                network, station.code = self.twin.cast.codes[station.code].split(".")
                for channel in station:
                    channel.code = f"HH{channel.code[-1]}"
                if matches(f"{network}.{station.code}..HHZ", pattern):
                    networks.append(Network(network, [station]))
        if not networks:
            return b""
        Inventory(networks).write(body := io.BytesIO(), "STATIONXML")
        return body.getvalue()


class Records:
    """Stands for ``DataCentre.data``, and reads each day when it is asked for."""

    def __init__(self, twin):
        self.files = {
            (f"{code}..HH{sensor.name[-1]}", day_name(day)): twin.folder / sds_path(sensor.name, day)
            for station, code in twin.cast.codes.items()
            for sensor in instruments(twin.settings, station)
            for day in twin.days
        }

    def get(self, key, nothing):
        if key not in self.files or not self.files[key].exists():
            return nothing
        network, station, location, code = key[0].split(".")
        body = bytearray(self.files[key].read_bytes())
        for start in range(0, len(body), RECORD_BYTES):
            body[start + 8 : start + 20] = f"{station:5}{location:2}{code}{network}".encode()
        return bytes(body)


def table_server(twin):
    server = TableServer()
    weather = pd.read_csv(twin.folder / "weather.csv", index_col=0, parse_dates=True)
    weather.columns = [name.partition(" (")[0] for name in weather.columns]
    weather["rain"] /= 24
    weather["discharge"] = 10 * weather["stage"] ** 2
    by_day = {time.date(): row for time, row in weather.to_dict("index").items()}
    server.weather = lambda quantity, _, time: by_day[time.date()][quantity]
    for earthquake in twin.settings.catalogue:
        place = offset_position(twin.settings.origin, *(earthquake.place or (0, 0)))
        size = earthquake.magnitude or twin.cast.magnitude
        time = earthquake.time.replace(tzinfo=None)
        server.events.append((time, *place, size, "earthquake"))
        if size > 7:  # a real catalogue has strong aftershocks on the same day
            server.events += [
                (time + timedelta(minutes=later), *place, 6.5, "earthquake") for later in (11, 300)
            ]
    for station, positions in pd.read_csv(twin.folder / "gnss.csv", parse_dates=["date"]).groupby("station"):
        code = GNSS_CODES.get(station, station)
        server.files[f"{GNSS_FOLDER}/{code}.tenv3"] = tenv3(code, positions, twin.settings.origin)
    return server


def tenv3(code, positions, place):
    """Daily positions in the format of the Nevada Geodetic Laboratory: whole metres, and the rest."""
    lines = [TENV3_HEADER]
    for _, day, east, north, up in positions.itertuples(index=False):
        julian = day_number(day.date()) + 40_587
        week, weekday = divmod(julian - 44_244, 7)
        when = f"{day:%y%b%d} {2000 + (julian - 51_544) / 365.25:.4f} {julian} {week} {weekday}".upper()
        moved = f"-2389 {east / 1e3 - 0.5:.6f} 4415093 {north / 1e3 + 0.5:.6f} 1013 {up / 1e3 + 0.5:.6f}"
        errors = "0.0007 0.0008 0.003 0.01 0.01 0.01"
        lines.append(f"{code} {when} 16.0 {moved} 0.0000 {errors} {place[0]} {place[1] - 360} 1013.5")
    return "\n".join([*lines, ""]).encode()
