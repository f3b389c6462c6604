"""Each cause of a false dv/v is named with its place, and its cure works. The noise is synthetic."""

import csv
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from codaflow.core.pairs import Pair
from codaflow.measure import measure
from codaflow.measure.pair.families import families
from codaflow.report.run_summary import describe_verdict, read_verdict
from tests.measure.doublets import correlogram, wave
from tests.measure.field import Field, mean_squares, measured
from tests.measure.running import combined
from tests.support import ENVIRONMENT, ROOT

QUICK = Field(days=48, windows=6, steps="smooth", period=48)
WIDE = {"max_change": "6%", "reference": {"window": "6d"}}
THREE = replace(QUICK, stations=3, components="Z", kind="cross_station")


def only_doubt(result):
    (doubt,) = json.loads(result.attrs["doubts"])
    return doubt


@pytest.mark.parametrize(
    ("field", "keys"),
    [
        (QUICK, {"method": "mwcs"}),
        (replace(QUICK, swing=0.07), WIDE),
        (replace(QUICK, drop=0.01, kind="auto"), {}),
        (replace(THREE, gaps=0.3), {}),
        (replace(QUICK, turnover=0.005), {}),
    ],
)
def test_a_true_change_is_sound(field, keys):
    result, causes = measured(field.correlations(0), **keys)
    assert (result.attrs["verdict"], causes) == ("sound", set())


@pytest.mark.parametrize(
    ("field", "cause", "words", "cure"),
    [
        (replace(THREE, clock=0.4), "clock", "clock of XX.S00 moves by 0.", {"correct_clock": True}),
        (replace(QUICK, corner=1), "instrument", "phase of XX.S00..BHE turns", {"correct_sensors": True}),
        (replace(THREE, corner=1), "instrument", "phase of XX.S00..BHZ turns", {"correct_sensors": True}),
        (replace(QUICK, flip=True), "instrument", "polarity of XX.S00..BHE swaps", {"correct_sensors": True}),
        (replace(QUICK, swing=0.07), "range", "Raise max_change", WIDE),
        (replace(QUICK, peak=0.4, kind="auto", steps="none"), "spectrum", "equalise", {"equalise": True}),
    ],
)
def test_a_cause_is_named_and_cured(field, cause, words, cure):
    data = field.correlations(0)
    doubt = only_doubt(measured(data)[0])
    assert doubt["cause"] == cause and words in doubt["text"]
    cured, causes = measured(data, **cure)
    real, stated = mean_squares(cured, field.truth)
    assert not causes and np.sqrt(real) < min(1.5 * np.sqrt(stated), 8e-4)


def test_a_tone_is_named_with_its_frequency_and_size_and_can_be_accepted():
    data = replace(QUICK, tone=1).correlations(0)
    with pytest.warns(UserWarning, match=r"doubtful\. A narrow line at 2\.(0[6-9]|1) Hz .* at XX\.S00"):
        result = measure(data, coda=[2, 10])
    assert only_doubt(result)["size"] == pytest.approx(0.01, rel=0.5)
    accepted = measure(data, coda=[2, 10], accept="tone")
    assert accepted.attrs["verdict"] == "sound" and '"tone"' in accepted.attrs["accepted"]


def test_changing_sources_are_named():
    assert measured(replace(QUICK, sources=0.8).correlations(0))[1] == {"sources"}


def test_the_filters_own_ringing_is_no_coda():
    result, _ = measured(replace(QUICK, kind="auto", local=1e3, windows=20).correlations(0))
    assert result.attrs["verdict"] == "unusable" and "ringing" in only_doubt(result)["text"]


def test_pairs_that_contradict_each_other(tmp_path):
    first, second = (
        correlogram(sign * wave(60), noise=0.1, pair=f"XX.A..HH{end}-XX.A..HHZ", seed=seed)
        for seed, (sign, end) in enumerate([(1, "E"), (-1, "N")])
    )
    assert only_doubt(combined(tmp_path, [first, second], coda=(2, 12)))["cause"] == "disagreement"


@pytest.mark.parametrize(
    ("corner", "keys"),
    [(0, {"method": "mwcs"}), (1, {}), (0, {"reference": {"start": "2020-01-01", "end": "2020-01-20"}})],
)
def test_a_drop_on_the_day_of_a_new_name_is_kept(corner, keys):
    field = replace(QUICK, rename=True, drop=0.005, corner=corner)
    data = field.correlations(0)
    result, causes = measured(data, **keys)
    assert not causes and np.std(result["dvv"] - field.truth) < 8e-4
    assert (result["pair_dvv"].notnull() == data.notnull().any("lag")).all()
    doubt = only_doubt(measured(data, join=False, **keys)[0])
    assert doubt["cause"] == "unlinked" and "from 2020-01-25 to 2020-02-17" in doubt["text"]


def test_a_join_states_its_error_or_that_it_failed():
    field = replace(QUICK, rename=True, corner=1)
    data = field.correlations(0)
    joined, _ = measured(data)
    assert (joined["join_time"] == np.datetime64("2020-01-25")).all()
    # The pair of the two channels that stayed the same needs no correction.
    assert list(joined["join_error"] > 0) == [True, True, False]
    moved = xr.concat([data[:3], field.correlations(1)[3:]], "pair")
    assert "unlinked" in measured(moved)[1]


def test_a_renamed_station_is_joined_even_if_its_pairs_turn_round():
    old, new = Pair.named("XX.A..BHZ-XX.B..BHZ"), Pair.named("XX.B..BHZ-XX.C..HHZ")
    assert families([new, old], {"XX.C": "XX.A"})[old] == [new, old]
    assert families([new, old], True)[old] == [old]
    field = replace(THREE, stations=2, drop=0.005)
    whole = field.correlations(0)[0].drop_vars("pair")
    early = whole.time < whole.time[24]
    parts = [whole.where(early), whole.copy(data=whole.values[:, ::-1]).where(~early)]
    result, _ = measured(
        xr.concat(parts, "pair").assign_coords(pair=[old.name, new.name]), join={"XX.C": "XX.A"}
    )
    np.testing.assert_allclose(result["dvv"], measured(whole)[0]["dvv"], atol=2e-5)


def test_the_files_of_a_verdict(tmp_path):
    combined(
        tmp_path, [correlogram(np.r_[np.zeros(20), 0.025], noise=0.1, rows=np.r_[0:5, 6:21])], coda=(2, 12)
    )
    with (tmp_path / "dvv.csv").open() as stream:
        header, *rows = csv.reader(stream)
    assert header == ["time", "dvv", "dvv_error", "coherence", "count", "flag"]
    assert [rows[day][-1] for day in (0, 5, 20)] == ["good", "no_data", "grid_edge"]
    verdict = json.loads((tmp_path / "dvv.json").read_text())
    (doubt,) = verdict["doubts"]
    assert list(doubt) == ["cause", "text", "start", "end", "size"]
    assert (doubt["start"], doubt["end"]) == ("2020-01-21T00:00:00Z", "2020-01-22T00:00:00Z")
    lines = list(describe_verdict("m", read_verdict(tmp_path / "dvv.nc")))
    assert lines == ["m: dv/v is DOUBTFUL.", f"  range: {doubt['text']}"]


def test_stations_with_equal_evidence_are_named_in_the_same_order_in_every_process():
    code = (
        "from tests.measure.field import *\n"
        "field = Field(stations=2, components='Z', kind='cross_station', days=8, windows=3)\n"
        "print(measured(field.correlations(0))[0].attrs['line_station'])"
    )
    for seed in "1234":
        environment = ENVIRONMENT | {"PYTHONHASHSEED": seed}
        assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=environment) == b"XX.S00\n"
