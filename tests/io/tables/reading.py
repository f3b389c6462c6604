"""Reading a table given as text, as an entry of a study file would."""

import numpy as np

from codaflow.io.tables.events import read_events
from codaflow.io.tables.measurement import read_measurement
from codaflow.io.tables.series import read_series
from codaflow.study.tables import Events, Series, TableMeasurement


def saved(folder, content, name="table.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(path)


def series(folder, content, name="", **keys):
    return read_series(Series.parse({"file": saved(folder, content), **keys}), name)[0]


def events(folder, content, **keys):
    return read_events(Events.parse({"file": saved(folder, content), **keys}))[0]


def measurement(folder, content, start=None, end=None, **keys):
    return read_measurement(TableMeasurement.parse({"file": saved(folder, content), **keys}), start, end)[0]


def stamps(dataset, unit="D"):
    return np.datetime_as_string(dataset["time"].values, unit=unit).tolist()


def rows(header, start, step, values):
    """A table with a row every ``step``, such as (1, "h"). A value of None leaves its row out."""
    times = np.datetime64(start) + np.timedelta64(*step) * np.arange(len(values))
    body = [f"{time},{value}" for time, value in zip(times, values, strict=True) if value is not None]
    return "\n".join([header, *body]) + "\n"
