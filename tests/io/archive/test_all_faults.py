"""One archive with every fault at once, against the same ground motion in a clean one."""

from functools import cache

import numpy as np
import obspy
import pytest
from scipy.signal import resample

from codaflow.pipeline.planning.checks import skipped
from codaflow.results.flags import Flag
from tests.direct import Direct, generate
from tests.records import MIDNIGHT, counts, geophone, trace, write, write_inventory

DAYS, RATE, SECONDS = 14, 25, 1800
SYNTHETIC = {
    "start": "2020-03-01",
    "end": "2020-03-14",
    "synthetic": {
        "stations": {"A": [0, 0], "B": [600, 0]},
        "band": [1, 10.5],
        "dvv": {"wave": {"type": "sine", "swing": "1%", "period": "14d"}},
    },
}
CORRELATION = {
    "pairs": ["cross_component", "cross_station"],
    "sampling_rate": 25,
    "band": [4, 8],
    "window": "10min",
    "max_lag": 6,
    "steps": ["whiten", "onebit"],
    "remove_response": True,
}
STRETCH = {"coda": (1, 4), "max_change": 0.02, "reference": {"start": "2020-03-01", "end": "2020-03-04"}}
OLD, NEW = (1, 3e10), (4.5, 9e10)  # the sensors' corner frequencies and gains
SWAP = 4 * 86_400 + 600  # when station A gets another sensor
# The losses that the faults below must cause: (channel, day, reason) and the windows.
LOSSES = {
    ("A..BHZ", 8, "gaps"): 1,
    ("A..BHN", 8, "conflict"): 1,
    ("A..BHE", 9, "flat"): 1,
    ("A..BHN", 9, "not_finite"): 1,
    ("A..BHZ", 10, "gaps"): 3,
    ("B..BHN", 11, "orientation"): 3,
    ("B..BHE", 11, "orientation"): 3,
    ("B..BHZ", 12, "response"): 3,
}


@cache
def gain_of(corner, gain):
    frequencies = np.fft.rfftfreq(SECONDS * RATE, 1 / RATE)
    return geophone(corner, gain).get_evalresp_response_for_frequencies(frequencies, "VEL")


def in_counts(velocity, instrument, rate=RATE, late=0.0):
    """As an instrument records it, at another rate, with its first sample ``late`` seconds after midnight."""
    frequencies = np.fft.rfftfreq(len(velocity), 1 / RATE)
    spectrum = np.fft.rfft(velocity) * gain_of(*instrument)
    return resample(np.fft.irfft(spectrum * np.exp(2j * np.pi * frequencies * late)), SECONDS * rate)


def spoil(clean, folder):
    turn = np.radians(40)
    for day in range(DAYS):
        read = {
            t.id[3] + t.id[-1]: t.data * 1e-9 for t in obspy.read(clean / f"sds/*/SY/*/*/*.{61 + day:03d}")
        }
        start = day * 86_400
        motion = {
            "B..BHZ": -read["BZ"],
            "B..BH1": np.cos(turn) * read["BN"] + np.sin(turn) * read["BE"],
            "B..BH2": -np.sin(turn) * read["BN"] + np.cos(turn) * read["BE"],
        } | {f"A..BH{axis}": read["A" + axis] for axis in "ZNE"}
        for name, velocity in motion.items():
            rate, late = ((100, 50, 40)[day % 3], 0.0031) if name[0] == "B" else (RATE, 0.0)
            samples = in_counts(velocity, OLD, rate, late)
            if name[0] == "A":
                samples = np.where(
                    start + np.arange(len(samples)) / RATE < SWAP, samples, in_counts(velocity, NEW)
                )
            samples = np.rint(samples + 3e6).astype(np.float32 if day % 2 else np.int32)

            def piece(begin=0, end=SECONDS, samples=samples, name=name, rate=rate, at=start + late):
                return trace(samples[round(begin * rate) : round(end * rate)], f"SY.{name}", rate, at + begin)

            write_day(folder / "archive" / f"dump {day % 4}" / f"{name}_{day}", name, day, piece)
    old, new = geophone(*OLD), geophone(*NEW)
    epochs = [
        ("SY.B..BH1", {"azimuth": 40, "dip": 0, "response": old}),
        ("SY.B..BH2", {"azimuth": 130, "dip": 0, "response": old}),
    ]
    epochs += [
        ("SY.B..BHZ", {"dip": 90, "response": old, **span})
        for span in ({"end": 12 * 86_400}, {"start": 13 * 86_400})
    ]
    for axis in "ZNE":
        epochs += [
            (f"SY.A..BH{axis}", {"response": old, "end": SWAP}),
            (f"SY.A..BH{axis}", {"response": new, "start": SWAP}),
        ]
    write_inventory(folder / "stations.xml", *epochs)
    write(folder / "archive" / "pressure", trace(counts(5000), "SY.A..BDH"))
    (folder / "archive" / "notes.txt").write_text("changed the batteries")
    (folder / "archive" / "empty.mseed").touch()


def write_day(path, name, day, piece):
    whole = piece()
    match name, day:
        case _, 1:
            write(path, whole, format="SAC")
        case _, 2:
            write(path, piece(1000), piece(0, 1200))
            write(path.with_name(path.name + " copy"), piece(300, 700))
        case "A..BHZ", 5:
            write(path, *(piece(begin + 1 / RATE, begin + 90) for begin in range(0, SECONDS, 90)))
        case "A..BHZ", 8:
            write(path, piece(0, 700), piece(900))
        case "A..BHN", 8:
            write(path, whole, trace(counts(5000), whole.id, RATE, whole.stats.starttime - MIDNIGHT + 100))
        case (("A..BHE" | "A..BHN"), 9):
            whole.data[15_000:30_000] = 0 if name.endswith("E") else np.nan
            write(path, whole)
        case "A..BHZ", 10:
            write(path, *(piece(begin, begin + 0.4) for begin in range(SECONDS)), reclen=256)
        case "A..BHE", 10:
            raw = write(path, whole).read_bytes()
            path.write_bytes(raw[:5120] + bytes(512) + raw[5632:-100])
        case "A..BHN", 10:
            late = piece(900)
            late.stats.starttime -= 1
            write(path, piece(0, 900), late)
        case ("B..BH2", 11) | (("B..BHZ" | "B..BH1" | "B..BH2"), 13):
            pass
        case _:
            write(path, whole)


def test_every_fault_at_once(tmp_path):
    made = generate(tmp_path, SYNTHETIC)
    spoil(made, tmp_path)
    clean, faulty = (
        Direct(
            tmp_path,
            {"name": name, "days_per_job": 30, "waveforms": waveforms, "correlations": {"c": CORRELATION}},
        )
        for name, waveforms in {
            "clean": {"archive": str(made / "sds"), "inventory": str(made / "stations.xml")},
            "faulty": {"archive": "archive", "inventory": "stations.xml"},
        }.items()
    )
    expected, found = clean.dvv(**STRETCH), faulty.dvv(**STRETCH)
    intact = (found["pair_count"] == 3).values
    intact[["A..BHN" in pair or "A..BHE" in pair for pair in found["pair"].values], 10] = False
    difference = 100 * np.abs(found["dvv"] - expected["dvv"]).values
    print(
        "largest difference on whole days, %:",
        difference[:8].max(),
        "and on the others:",
        difference[8:].max(),
    )
    assert intact[:, :8].all() and difference[:8].max() < 0.02
    assert 100 * np.abs(found["pair_dvv"] - expected["pair_dvv"]).values[intact].max() < 0.02
    assert (found["flag"] == Flag.GOOD).all()

    record = faulty.quality.rename(index=lambda key: int(key[-2:]) - 1 if key[0] == "2" else key[3:])
    dropped = record.loc[:, "gaps":"muted"].stack()
    assert dropped[dropped > 0].to_dict() == LOSSES | {("A..BHE", 10, "damaged_file"): 141}
    assert (record["used"].xs(13, level="day") == [3, 3, 3, 0, 0, 0]).all()
    assert list(record.index[record["clock_steps"] > 0]) == [("A..BHN", 10)]
    assert record.loc["A..BHN", 8]["conflict_seconds"] == pytest.approx(200, abs=0.2)
    # B's epochs leave out a day. The place 0° N, 0° E is no doubt for a synthetic station.
    doubted = {entry.name for entry in skipped(faulty.plan) if entry.kind == "metadata"}
    assert doubted == {"SY.B", "SY.B..BHZ"}
    assert {entry.name for entry in skipped(faulty.plan) if entry.kind != "metadata"} == {
        "notes.txt",
        "empty.mseed",
        "SY.A..BDH",
        "dump 2/A..BHE_10",
    }
