"""A data centre on loopback: the station and dataselect queries of the FDSN web services, and their
faults."""

import hashlib
import io
import threading
import time
from fnmatch import fnmatchcase
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit
from urllib.request import parse_http_list, parse_keqv_list

from obspy import UTCDateTime
from obspy.core.inventory import Channel, Inventory, Network, Station
from obspy.io.mseed.util import get_record_information

CODES = ("network", "station", "location", "channel")
PARAMETERS = {"station": {*CODES, "level"}, "dataselect": {*CODES, "starttime", "endtime"}}


class DataCentre(ThreadingHTTPServer):
    """``data`` maps (channel, date) to records, and ``faults`` maps it, or "stations", to the next answers.

    A fault is a status, "cut" (less than the stated length), "cut silently" (none is stated) or "html";
    or a status with headers. ``longest`` is the most seconds, and ``most_stations`` the most stations with
    responses, that one request may ask for. ``routes`` maps a network to lines of a routing service.
    With ``tls``, it is served by HTTPS, and ``token`` buys the ``login``.
    """

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self.server_port}"
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.longest, self.most_stations, self.routes = 86_400, 100, {}
        self.token, self.moved_to, self.edit_xml = None, None, bytes
        self.requests, self.posted = [], []
        self.epochs, self.data, self.faults = {}, {}, {}
        self.asked, self.times = [], []
        self.login, self.delay = None, 0
        self.open = self.most_open = 0
        self.counting = threading.Lock()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def station_xml(self, pattern):
        networks = []
        for name, (start, end) in self.epochs.items():
            if fnmatchcase(name, pattern):
                network, station, location, code = name.split(".")
                channel = Channel(code, location, 10, 20, 0, 0, start_date=start, end_date=end)
                networks.append(Network(network, [Station(station, 10, 20, 0, [channel])]))
        if not networks:
            return b""
        Inventory(networks).write(body := io.BytesIO(), "STATIONXML")
        return self.edit_xml(body.getvalue())


def records_between(body, start, end):
    records = [body[at : at + 512] for at in range(0, len(body), 512)]
    headers = [get_record_information(io.BytesIO(record)) for record in records]
    return b"".join(
        record
        for record, header in zip(records, headers, strict=True)
        if header["starttime"] <= end and header["endtime"] >= start
    )


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        server, address = self.server, urlsplit(self.path)
        server.requests.append((self.path, dict(self.headers)))
        if server.moved_to and "dataselect" in self.path and not self.path.startswith("/new"):
            return self.answer(308, Location=server.moved_to + self.path)
        _, root, service, version, method = address.path.removeprefix("/new").split("/")
        query = dict(parse_qsl(address.query))
        if method == "application.wadl":
            return self.answer(200, b'<resource path="%s"/>' % (b"auth" if server.token else b"query"))
        if service == "routing":
            lines = [line for net, line in server.routes.items() if fnmatchcase(net, query["network"])]
            body = "\n\n".join(lines).replace("SERVICE", query["service"]).encode()
            return self.answer(200 if body else 204, body)
        if (root, version) != ("fdsnws", "1") or set(query) != PARAMETERS[service]:
            return self.answer(400)
        name = ".".join(query[code].replace("--", "") for code in CODES)
        if service == "station":
            key, body = "stations", server.station_xml(name)
            if query["level"] == "response" and body.count(b"<Station ") > server.most_stations:
                return self.answer(413)
        elif server.login and method == "query":
            return self.answer(403)
        elif server.login and not self.logged_in():
            challenge = 'Digest realm="FDSN", nonce="n", qop="auth"'
            return self.answer(
                401, self.headers.get("Authorization", "").encode(), **{"WWW-Authenticate": challenge}
            )
        else:
            key = name, str(UTCDateTime(query["starttime"]).date)
            start, end = UTCDateTime(query["starttime"]), UTCDateTime(query["endtime"])
            if end - start > server.longest:
                return self.answer(413)
            body = server.data.get(key, b"")
            body = body if end - start > 86_000 else records_between(body, start, end)
        with server.counting:
            server.asked.append(key)
            server.times.append(time.monotonic())
            server.open += 1
            server.most_open = max(server.most_open, server.open)
        time.sleep(server.delay)
        with server.counting:
            server.open -= 1
        fault = server.faults[key].pop(0) if server.faults.get(key) else None
        if isinstance(fault, tuple):
            return self.answer(fault[0], **fault[1])
        if isinstance(fault, int):
            return self.answer(fault, b"Error: as the test wished")
        if fault in ("cut", "cut silently"):
            self.send_response(200)
            if fault == "cut":
                self.send_header("Content-Length", len(body))
            self.end_headers()
            return self.wfile.write(body[: 512 if fault == "cut" else 700])
        return self.answer(200 if body else 204, b"<html>Down for maintenance</html>" if fault else body)

    def do_POST(self):
        self.server.posted.append(token := self.rfile.read(int(self.headers["Content-Length"])))
        if self.server.moved_to:
            return self.answer(307, Location=self.server.moved_to + self.path)
        if token.decode() != self.server.token:
            return self.answer(400, b"Invalid token: " + token)
        return self.answer(200, ":".join(self.server.login).encode())

    def answer(self, status, body=b"", **headers):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def logged_in(self):
        given = parse_keqv_list(
            parse_http_list(self.headers.get("Authorization", "").removeprefix("Digest "))
        )
        if not given:
            return False

        def md5(*parts):
            return hashlib.md5(":".join(parts).encode()).hexdigest()

        user, password = self.server.login
        secret, request = md5(user, "FDSN", password), md5("GET", given["uri"])
        return given["response"] == md5(secret, "n", given["nc"], given["cnonce"], "auth", request)
