"""Small studies for what those of tests/papers leave out: libraries that are imported only on demand."""

import numpy as np
import openpyxl
import pandas as pd

from tests.small_archive import CHANNEL, FIRST, records, small_study


def tables(folder):
    days = pd.date_range("2020-01-01", periods=120).strftime("%Y-%m-%d %H:%M")
    rain = np.random.default_rng(1).exponential(5, len(days))
    book = openpyxl.Workbook()
    for row in [("date", "rain"), *zip(days, rain.tolist(), strict=True)]:
        book.active.append(row)
    book.save(folder / "weather.xlsx")
    source = {"file": "weather.xlsx", "column": "rain", "unit": "mm", "timezone": "Asia/Kathmandu"}
    return {"series": {"rain": source}}


def downloaded(centre):
    """After a short gap the samples are off the grid, and are interpolated."""
    centre.epochs[CHANNEL] = FIRST, None
    for day in range(3):
        start = FIRST + 86_400 * day
        pieces = records(CHANNEL, start, 300), records(CHANNEL, start + 301.07, 900)
        centre.data[CHANNEL, f"2020-01-0{day + 1}"] = b"".join(pieces)
    return small_study("sds", fdsn=centre.url, select="XX.AAA") | {"start": "2020-01-01", "end": "2020-01-03"}
