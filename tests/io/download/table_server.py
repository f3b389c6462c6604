"""A server on loopback for tables: plain files, an FDSN event service, Open-Meteo's archive and NASA POWER.

The queries and answers follow each service's documentation, and samples of its real answers.
"""

import json
import math
import threading
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

from obspy.geodetics import locations2degrees

HOUR = timedelta(hours=1)
EVENT_HEADER = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|Magnitude|"
    "MagAuthor|EventLocationName|EventType"
)
# Each service's names, with the quantity, its unit, and the factor from the unit of ``TableServer.weather``.
OPEN_METEO = {
    "precipitation": ("rain", "mm", 1),
    "temperature_2m": ("temperature", "°C", 1),
    "surface_pressure": ("pressure", "hPa", 1),
    "relative_humidity_2m": ("humidity", "%", 1),
    "wind_speed_10m": ("wind", "km/h", 3.6),
    "soil_moisture_0_to_7cm": ("soil_moisture", "m³/m³", 0.01),
    "river_discharge": ("discharge", "m³/s", 1),
}
POWER = {
    "PRECTOTCORR": ("rain", "mm/hour", 1),
    "T2M": ("temperature", "C", 1),
    "PS": ("pressure", "kPa", 0.1),
    "RH2M": ("humidity", "%", 1),
    "WS10M": ("wind", "m/s", 1),
}


def simple_weather(quantity, latitude, time):
    """As much rain in each hour as its day's number / 24, and a temperature that tells the place."""
    if quantity == "rain":
        return time.day / 24
    return {"temperature": latitude / 2, "pressure": 950, "humidity": 60, "wind": 5}.get(quantity, 30)


class TableServer(ThreadingHTTPServer):
    """``files`` maps paths to bytes, and ``events`` lists (time, latitude, longitude, magnitude, type).

    ``weather(quantity, latitude, time)`` is the rain of the hour that starts then, or else the value then.
    It is missing from ``weather_ends`` on. ``faults`` lists the next answers: a status, a status with a body,
    "html", "cut", "cut silently" or "cut between rows". Over ``most_events`` are refused with ``too_many``,
    or left out silently if that is None.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.events, self.faults, self.asked = {}, [], [], []
        self.weather, self.weather_ends = simple_weather, datetime.max
        self.most_events, self.too_many = 20_000, 400
        self.headers = {}  # added to every answer

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def value(self, quantity, query, time, hours):
        """The sum of rain, or the mean of anything else, over some hours."""
        if time >= self.weather_ends:
            return math.nan
        total = sum(self.weather(quantity, float(query["latitude"]), time + at * HOUR) for at in range(hours))
        return total if quantity == "rain" else total / hours

    def open_meteo(self, query, rivers):
        daily = "daily" in query
        column = query["daily" if daily else "hourly"]
        name = column.removesuffix("_sum").removesuffix("_mean")
        is_known = daily and column == "river_discharge" if rivers else daily != (name == column)
        if name not in OPEN_METEO or not is_known or query.get("format") != "csv":
            return 400, json.dumps({"error": True, "reason": f"Cannot initialize from {column}"})
        quantity, unit, factor = OPEN_METEO[name]
        lines = [
            "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
            f"{query['latitude']},{query['longitude']},38.0,0,GMT,GMT",
            "",
            f"time,{column} ({unit})",
        ]
        for time in steps(query["start_date"], query["end_date"], daily):
            start = time - HOUR if quantity == "rain" and not daily else time
            value = factor * self.value(quantity, query, start, 24 if daily else 1)
            lines.append(
                f"{time:{'%Y-%m-%d' if daily else '%Y-%m-%dT%H:%M'}},{value:.4f}".replace("nan", "NaN")
            )
        return 200, "\n".join([*lines, ""])

    def power(self, query, daily):
        name = query["parameters"]
        if name not in POWER or "community" not in query or query.get("format") != "CSV":
            return 422, json.dumps({"messages": ["One of your parameters is incorrect."]})
        quantity, unit, factor = POWER[name]
        solar = query.get("time-standard", "LST") == "LST"
        shift = round(float(query["longitude"]) / 15) * HOUR * solar
        lines = [
            "-BEGIN HEADER-",
            "Dates (month/day/year): as asked ",
            "Parameter(s): ",
            f"{name}     MERRA-2 {quantity} ({unit.replace('hour', 'day') if daily else unit}) ",
            "-END HEADER-",
            f"YEAR,MO,DY,{'' if daily else 'HR,'}{name}",
        ]
        for time in steps(query["start"], query["end"], daily):
            value = factor * self.value(quantity, query, time - shift, 24 if daily else 1)
            cells = time.timetuple()[: 3 if daily else 4]
            lines.append(",".join(map(str, [*cells, -999.0 if math.isnan(value) else round(value, 4)])))
        return 200, "\r\n".join([*lines, ""])

    def catalogue(self, query):
        start, end = (datetime.fromisoformat(query[key]) for key in ("starttime", "endtime"))
        centre = float(query.get("latitude", 0)), float(query.get("longitude", 0))
        rows = [
            f"ev{time:%y%j%H%M%S}|{time.isoformat()}|{latitude}|{longitude}|10.0|XX||||Mw|{size}||Place|{kind}"
            for time, latitude, longitude, size, kind in sorted(self.events, reverse=True)
            if start <= time <= end
            and size >= float(query.get("minmagnitude", -9))
            and locations2degrees(*centre, latitude, longitude) <= float(query.get("maxradius", 180))
        ]
        if query.get("format") != "text":
            return 400, "Error 400: Bad Request"
        if len(rows) > self.most_events and self.too_many:
            return self.too_many, f"{len(rows)} matching events exceeds search limit of {self.most_events}."
        return (200, "\n".join([EVENT_HEADER, *rows[: self.most_events], ""])) if rows else (204, "")


def steps(first, last, daily):
    start, end = datetime.fromisoformat(first), datetime.fromisoformat(last) + timedelta(days=1)
    step = 24 * HOUR if daily else HOUR
    return [start + number * step for number in range((end - start) // step)]


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def content(self, path, query):
        server = self.server
        if path in ("/v1/archive", "/v1/flood"):
            return server.open_meteo(query, rivers="flood" in path)
        if path in ("/api/temporal/daily/point", "/api/temporal/hourly/point"):
            return server.power(query, "daily" in path)
        if path == "/fdsnws/event/1/query":
            return server.catalogue(query)
        return (200, server.files[path]) if path in server.files else (404, "<html>Not found</html>")

    def do_GET(self):
        address = urlsplit(self.path)
        path, query = unquote(address.path), dict(parse_qsl(address.query))
        self.server.asked.append((path, query))
        status, body = self.content(path, query)
        fault = self.server.faults.pop(0) if self.server.faults else None
        if isinstance(fault, int | tuple):
            status, body = fault if isinstance(fault, tuple) else (fault, "")
        elif fault == "html":
            status, body = 200, "<!DOCTYPE html>\n<html><body>Please log in</body></html>\n"
        body = body.encode() if isinstance(body, str) else body
        self.send_response(status)
        if fault not in ("cut silently", "cut between rows"):
            self.send_header("Content-Length", len(body))
        for name, value in self.server.headers.items():
            self.send_header(name, value)
        self.end_headers()
        if fault == "cut between rows":
            body = body[: body.rindex(b"\n", 0, -2) + 1]
        self.wfile.write(body[:-3] if fault in ("cut", "cut silently") else body)
