"""A report as a reader sees it."""

import json
import re
from base64 import b64decode
from html.parser import HTMLParser
from pathlib import Path

import numpy as np


class Page(HTMLParser):
    """Its ``text``, the cells of its table ``rows``, and its ``tags`` with their attributes."""

    def __init__(self, source):
        super().__init__()
        self.text, self.rows, self.tags, self._in_cell = "", [], [], False
        self.feed(source.read_text("utf-8") if isinstance(source, Path) else source)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag == "tr":
            self.rows.append([])
        if tag == "td":
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag != "td"

    def handle_data(self, data):
        self.text += data
        if self._in_cell:
            self.rows[-1][-1] += data

    def row(self, first):
        """The row with this first cell, or with this key after the name in that cell."""
        named = [row for row in self.rows if row[:1] == [first]]
        keyed = [row for row in self.rows if row and row[0].endswith(f" {first}")]
        return (named or keyed)[0]

    @property
    def figures(self):
        return sorted(attrs["alt"].removeprefix("Figure ") for tag, attrs in self.tags if tag == "img")


def report_of(results):
    """A finished study's page, which must show each of its figures once."""
    page, folder = Page(results / "report.html"), results / "figures"
    assert page.figures == sorted(str(path.relative_to(folder))[:-4] for path in folder.rglob("*.png"))
    return page


def explored_in(results):
    """The data of a finished study's explore.html."""
    html = (results / "explore.html").read_text("utf-8")
    return json.loads(re.search(r'<script id="content"[^>]*>(.*?)</script>', html)[1])


def unpacked(packed):
    integers = np.frombuffer(b64decode(packed["data"]), f"<u{packed['size']}")
    values = packed["low"] + packed["unit"] * integers.astype(float)
    return np.where(integers == np.iinfo(integers.dtype).max, np.nan, values)
