"""A long record with a fixed reference is measured in parts. The data are synthetic."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codaflow.core.pairs import Pair
from codaflow.measure.diagnostics.block_means import BlockMeans, StoredMeans, read_means
from codaflow.measure.engine.division import groups_of, part_ends
from codaflow.measure.pair.families import links
from codaflow.results.correlogram import Correlogram
from codaflow.results.flags import Flag
from codaflow.results.memory_file import MemoryFile
from tests.measure.field import BAND, Field, mean_squares, measured
from tests.measure.running import combined, measured_pair, settings_of

DAYS, START = 170, 18262 * 86_400
FIXED = {"reference": {"start": "2020-01-01", "end": "2020-01-30"}}
NETWORK = Field(days=DAYS, stations=3, components="Z", kind="cross_station", swing=0.006, windows=8)


@cache
def network():
    """With an outage that is longer than a part, and a pair that starts after the reference period."""
    data = NETWORK.correlations(0)
    data[:, 120:162] = data[0, :40] = np.nan
    return data


def correlograms_of(data):
    for own in data:
        rows = np.flatnonzero(own.notnull().all("lag"))
        axes = data["time"].values, data["lag"].values, rows, own.values[rows], np.ones(len(rows), int)
        yield Correlogram(Pair.named(own["pair"].item()), *axes, 86_400, BAND, {})


def as_a_whole(folder, data, **keys):
    return combined(folder, correlograms_of(data), ends=[], coda=[2, 10], **keys)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"smooth": "6d"},
        {"smooth": "20d", "causal": True, "equalise": True},
        {"method": "wavelet"},
        {"method": "mwcs", "correct_clock": False},
    ],
    ids=str,
)
def test_the_parts_give_the_values_of_the_whole(tmp_path, keys):
    found, causes = measured(network(), **FIXED, **keys)
    whole = as_a_whole(tmp_path, network(), **FIXED, **keys)
    assert not causes and set(found.variables) == set(whole.variables)
    assert set(found["pair_flag"].values[0]) == {Flag.NO_DATA, Flag.NO_REFERENCE}
    for name in {"dvv", "pair_dvv", "station_dvv", "frequency_dvv", "count", "flag"} & set(whole.variables):
        np.testing.assert_allclose(found[name], whole[name], atol=1e-6, err_msg=name)
    np.testing.assert_allclose(found["coherence"], whole["coherence"], atol=1e-3)
    np.testing.assert_allclose(found["dvv_error"], whole["dvv_error"], rtol=0.1)


@pytest.mark.parametrize("method", ["stretching", "mwcs", "wavelet"])
def test_a_pairs_file_has_the_measurements_own_values_and_errors(method):
    keys = FIXED | {"method": method, "smooth": "3d", "correct_clock": True}
    together = measured(network(), **keys)[0]
    ends = part_ends(settings_of(coda=[2, 10], **keys), START, DAYS, 86_400, range(DAYS))
    assert len(ends) == 3
    for correlogram in correlograms_of(network()):
        own = measured_pair(correlogram, ends, coda=[2, 10], **keys)
        whole = measured_pair(correlogram, coda=[2, 10], **keys)
        assert own.sizes.keys() == whole.sizes.keys() and own.variables.keys() == whole.variables.keys()
        assert all(own[name].shape == whole[name].shape for name in set(own.variables) - {"blocks"})
        series = together.sel(pair=correlogram.pair.name)
        for name in ("dvv", "dvv_error", "coherence", "count", "flag"):
            np.testing.assert_array_equal(
                series[f"pair_{name}"], own[name].astype(series[f"pair_{name}"].dtype)
            )
        if "similarity" in own and own["dvv"].count():
            known = own.isel(time=own["dvv"].notnull())
            np.testing.assert_allclose(known["similarity"].idxmax("stretch"), known["dvv"], atol=2.1e-4)


def test_a_slow_drift_of_a_clock_is_named_and_corrected_across_the_parts():
    field = Field(days=DAYS, stations=3, components="Z", kind="cross_station", windows=8, clock=0.3)
    data = field.correlations(1)
    assert measured(data, **FIXED)[1] == {"clock"}
    result, causes = measured(data, correct_clock=True, **FIXED)
    real, stated = mean_squares(result)
    assert not causes and real < 1.5**2 * stated
    drift = -0.3 * (np.arange(DAYS) - 14.5) / (DAYS - 1)
    misfit, uncertainty = result["clock_error"][0] - drift, result["clock_uncertainty"][0]
    assert (misfit**2).mean() < 1.5**2 * (uncertainty**2).mean() < 0.02**2


def test_a_tone_that_starts_in_a_later_part_is_named():
    quiet, loud = (Field(days=DAYS, steps="smooth", windows=5, tone=tone).correlations(2) for tone in (0, 1))
    quiet[:, 105:] = loud[:, 105:]
    assert "tone" in measured(quiet, **FIXED)[1]


def test_a_renamed_sensor_is_joined_in_a_long_record():
    field = Field(days=DAYS, rename=True, drop=0.005, windows=8)
    result, causes = measured(field.correlations(3), **FIXED)
    real, stated = mean_squares(result, field.truth)
    assert not causes and result["dvv"].count() == DAYS and real < 1.5**2 * stated


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.integers(90, 400), st.integers(1, 99), st.integers(0, 40), st.sampled_from([1, 24]), st.integers(1, 3)
)
def test_a_longer_record_keeps_the_ends_of_its_parts(days, more, smooth, each, step):
    entry = settings_of(coda=[2, 10], smooth=f"{smooth}d", **FIXED)
    short, long = (
        part_ends(entry, START, n * each, 86_400 / each, range(0, n, step)) for n in (days, days + more)
    )
    assert long[: len(short)] == short
    assert all(30 * each <= end < (days - (smooth - 1 / each) / 2) * each for end in short)
    assert short or days <= 96 * step + smooth / 2 + 8


def test_the_groups_hold_every_pair_once_and_split_no_link():
    channels = [f"XX.S{station:02}..BH{component}" for station in range(20) for component in "NZ"]
    pairs = [Pair(*two) for two in combinations(sorted([*channels, "XX.S03..HHZ"]), 2)]
    groups = groups_of(pairs, settings_of(coda=[2, 10])).values()
    assert len(groups) == 3 and sorted(pair for group in groups for pair in group.pairs) == pairs
    assert sum(len(links(group.pairs)) for group in groups) == len(links(pairs))
    (joined,) = (group.pairs for group in groups if group.has_joins)
    assert set(joined) == {
        pair for pair in pairs if "XX.S03" in pair.stations and len(set(pair.stations)) == 2
    }


@settings(max_examples=20, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=1, max_size=5), st.integers(-20, 20)
)
def test_stored_means_come_back_at_any_scale(runs, power):
    """Two parts, with more pairs than are read at once."""
    draw, records, written = np.random.default_rng(0), (MemoryFile(), MemoryFile()), []
    for record, sizes in zip(records, zip(*runs * 30, strict=True), strict=True):
        stored, own = StoredMeans(), []
        for lags, size in enumerate(sizes, 3):
            values = (10.0**power * draw.normal(size=(size, lags))).astype(np.float32)
            source = values[np.arange(size) // 4 * 4]
            own.append(BlockMeans(values, source, *draw.uniform(1, 9, (4, size))))
            stored.add(own[-1] if size else None)
        stored.write(record)
        written.append(own)
    for found, *parts in zip(read_means(records), *written, strict=True):
        whole = BlockMeans.joined(parts)
        assert (found is None) == (not len(whole.count))
        for column, expected in zip(found or (), whole, strict=False):
            np.testing.assert_allclose(column, expected, atol=1e-3 * np.abs(expected).max())
