"""A public S3 archive of day files, read by plain HTTP. No request is signed, and no credential is sought."""

import re
import threading
from collections.abc import Iterator
from datetime import date
from fnmatch import fnmatchcase
from functools import lru_cache
from urllib.error import HTTPError
from urllib.parse import quote, urlencode

from lxml import etree
from obspy import Inventory

from codaflow.core.channels import matches
from codaflow.core.times import day_name
from codaflow.io.archive.metadata import Fault
from codaflow.io.download.answers import channels_in, checked_records, joined, query_of, stations_in
from codaflow.io.download.sources import Layout, bucket_address
from codaflow.io.download.transport import Attempt, RequestError, Transport, UnusableError

_STATIONS = "FDSNstationXML/"


class Bucket:
    def __init__(self, name: str, layout: Layout, transport: Transport) -> None:
        self.name, self.has_stations = name, layout.has_stations
        self._address, self._layout, self._transport = bucket_address(name), layout, transport
        # A file with all of a station's channels is fetched once for them all.
        self._station_day = lru_cache(maxsize=2)(self._records)
        self._locks: dict[str, threading.Lock] = {}

    def stations(self, pattern: str, faults: list[Fault]) -> Inventory | None:
        query, answers = query_of(pattern), []
        folder = re.split(r"[*?]", query["network"] + "/")[0]
        for key in self._keys(_STATIONS + folder):
            codes = re.fullmatch(rf"{_STATIONS}(\w+)/\1[._](\w+)\.xml", key)
            if codes and fnmatchcase(codes[1], query["network"]) and fnmatchcase(codes[2], query["station"]):
                answers.append(self._station(key, pattern, faults))
        return joined(answers)

    def day(self, channel: str, day: int) -> bytes:
        codes = dict(zip(("net", "sta", "loc", "cha"), channel.split("."), strict=True))
        if self._layout.networks and codes["net"] not in self._layout.networks:
            return b""
        when = date.fromisoformat(day_name(day))
        key = self._layout.key.format(**codes, year=when.year, day=f"{when:%j}")
        if "{cha}" not in self._layout.key:
            with self._locks.setdefault(key, threading.Lock()):
                return b"".join(self._station_day(key).get(channel, ()))
        if (channels := self._records(key)) and channel not in channels:
            raise RequestError("the answer holds another channel")
        return b"".join(channels.get(channel, ()))

    def _get(self, attempt: Attempt, path: str) -> bytes:
        """A bucket that is asked in the wrong region refuses, and names its own."""
        asked = self._address
        try:
            return attempt.get(f"{asked}/{path}")
        except HTTPError as error:
            region = error.headers.get("x-amz-bucket-region", "")
            if not re.fullmatch(r"[a-z0-9-]+", region) or bucket_address(self.name, region) == asked:
                raise
        self._address = bucket_address(self.name, region)
        return attempt.get(f"{self._address}/{path}")

    def _records(self, key: str) -> dict[str, list[bytes]]:
        def fetch(attempt: Attempt) -> dict[str, list[bytes]]:
            try:
                body = self._get(attempt, quote(key))
            except HTTPError as error:
                # A missing bucket, or another server, answers 404 too.
                if error.code == 404 and b"<Code>NoSuchKey</Code>" in error.read():
                    return {}
                raise
            return checked_records(body) if body else {}

        return self._transport.ask(self.name, key, fetch) or {}

    def _station(self, key: str, pattern: str, faults: list[Fault]) -> Inventory | None:
        def fetch(attempt: Attempt) -> Inventory:
            return stations_in(self._get(attempt, quote(key)), faults)

        try:
            inventory = self._transport.ask(self.name, key, fetch)
        except RequestError as error:
            if error.status != 200:
                raise
            faults.append((key, f"its metadata are left out ({error})"))
            return None
        for name, station, channel in channels_in(inventory or Inventory()):
            if not matches(name, pattern):
                station.channels = [kept for kept in station.channels if kept is not channel]
        return inventory

    def _keys(self, prefix: str) -> Iterator[str]:
        query = {"list-type": "2", "prefix": prefix}

        def fetch(attempt: Attempt) -> tuple[list[str], str | None]:
            try:
                page = etree.fromstring(self._get(attempt, f"?{urlencode(query)}"))
            except etree.XMLSyntaxError:
                page = None
            if page is None or not page.tag.endswith("ListBucketResult"):
                raise UnusableError("the answer is cut off or is no list of files")
            return [key.text for key in page.iterfind("{*}Contents/{*}Key")], page.findtext(
                "{*}NextContinuationToken"
            )

        while page := self._transport.ask(self.name, prefix, fetch):
            yield from page[0]
            if not page[1]:
                return
            query["continuation-token"] = page[1]
