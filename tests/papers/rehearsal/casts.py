"""What each rehearsal serves: its twin, changed to suit the paper's own recipe, and only on some days."""

from typing import NamedTuple


class Cast(NamedTuple):
    start: str
    end: str
    every: int  # days from one record to the next; earthquakes and maps have records too
    codes: dict[str, str]  # the NET.STA under which each of the twin's stations is served
    synthetic: dict  # changes to the twin's section
    daily: tuple = ()  # periods with a record on every day: seasonality compares 180 days of two years
    magnitude: float = 0  # that the catalogue gives an earthquake of the twin that has none


# The maps of Italy need 200 pairs in one circle, and so more stations than the twin has.
ITALY_KEPT = ("NRCA", "ARVD", "AP1", "AP2", "AP3", "AP4", "AD1", "PO1", "PO2", "SO1", "SO2", "ET1", "ET2")
ITALY_ADDED = {
    f"AQ{number}": [-55_000 + 21_000 * (number % 6), 38_000 - 97_000 * (number // 6)] for number in range(12)
}

CASTS = {
    "chaku": Cast(
        "2015-06-06",
        "2018-06-30",
        20,
        {"CHK1": "XN.NEP10"},
        {
            "sampling_rate": 50,
            "band": [0.5, 10],
            "record": "1h",
            "weak_earthquakes": None,
        },
        daily=(("2016-02-01", "2016-08-10"), ("2017-02-01", "2017-08-10")),
    ),
    "patache": Cast(
        "2007-06-01",
        "2010-05-31",
        3,
        {"PAT": "CX.PATCX"},
        {"sampling_rate": 50, "record": "5min"},
        magnitude=6.3,
    ),
    "pollino": Cast(
        "2011-07-01", "2013-12-31", 3, {"MMN": "IV.MMN"}, {"sampling_rate": 5, "band": [0.3, 1.3]}
    ),
    "italy": Cast(
        "2015-05-01",
        "2017-11-20",
        15,
        {code: f"IV.{code}" for code in (*ITALY_KEPT, *ITALY_ADDED)} | {"AD1": "MN.AD1"},
        {
            "sampling_rate": 5,
            "band": [0.2, 1.2],
            "record": "2h",
            "stations": ITALY_ADDED,
            "medium": {"scatterers": 300},
        },
    ),
    "greece": Cast(
        "2015-01-01",
        "2016-12-31",
        1,
        {"MALA": "CL.MALA", "AGRP": "CL.AGRP", "LRSO": "HT.LRSO", "ITM": "HL.ITM"},
        {"sampling_rate": 5, "band": [0.2, 1.2], "record": "1h"},
    ),
}
