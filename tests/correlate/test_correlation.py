import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codaflow.core.pairs import Pair, choose_pairs
from codaflow.correlate import products
from codaflow.correlate.day import DayCorrelator, PairTerms
from codaflow.correlate.prepare import prepare_sensor
from codaflow.correlate.spectra import fast_length, forward, inverse
from codaflow.io.archive.inventory import Inventory
from codaflow.io.archive.losses import Status
from codaflow.io.archive.runs import Recording, Run
from codaflow.study.recipe import Recipe
from tests.correlate import oracle
from tests.direct import Direct
from tests.records import counts, study, trace, write

N, Z = "XX.A..BHN", "XX.A..BHZ"
SHARED = counts(24_040, 5)
RECORDS = {N: SHARED[40:] + counts(24_000, 1) + 3 * np.arange(24_000), Z: SHARED[:-40] + counts(24_000, 2)}
STEPS = [
    ("whiten", {}),
    ("whiten", {"smooth": 0.5}),
    ("onebit", {}),
    ("clip", {"factor": 1.0}),
    ("running_mean", {"window": 2.0}),
    ("envelope", {}),
]


def prepared(recipe, runs):
    recordings = {name: Recording(list(parts)) for name, parts in runs.items()}
    return prepare_sensor(recordings, dict.fromkeys(runs, False), recipe, Inventory([], None), 0)


def correlated(recipe, pair, records=RECORDS):
    correlator = DayCorrelator(recipe, PairTerms([pair], {}, radial=False))
    correlator.add(
        prepared(recipe, {name: [Run.regular(samples, 20.0, 0)] for name, samples in records.items()})
    )
    ((_, stacks, windows),) = correlator.stacks()
    return stacks[0], windows[0]


@given(
    st.lists(st.sampled_from(STEPS), max_size=3, unique_by=lambda step: step[0]),
    st.sampled_from([0, 0.5, 0.75]),
)
def test_any_steps_in_any_order_match_the_plain_definition(steps, overlap):
    recipe = Recipe(20, (1, 4), 120, 6, stack=600, overlap=overlap, steps=steps)
    stacks, windows = correlated(recipe, Pair(N, Z))
    assert stacks.dtype == np.float32
    assert list(windows[:3]) == [{0: 5, 0.5: 9, 0.75: 17}[overlap]] * 2 + [0]
    assert np.isnan(stacks[2:]).all()
    expected = oracle.stack(
        RECORDS[N][12_000:], RECORDS[Z][12_000:], 20, (1, 4), steps, 120, 120 * (1 - overlap), 120
    )
    # Rounding may flip the sign of a sample near zero, and each flip is worth 2/2400 of a window.
    np.testing.assert_allclose(stacks[1], expected, atol=1e-3 if ("onebit", {}) in steps else 2e-5)


def test_an_autocorrelation_is_one_at_the_zero_lag_index():
    recipe = Recipe(20, (1, 4), 600, 6.03, steps=[("onebit", {})])
    (stack,), _ = correlated(recipe, Pair(Z, Z))
    assert len(stack) == 241 and stack.argmax() == recipe.lag_samples == 120
    assert stack[120] == pytest.approx(1, abs=1e-6)
    np.testing.assert_allclose(stack, stack[::-1], atol=1e-6)


def test_the_correlation_is_linear_not_circular():
    early, late = np.zeros((2, 1200))
    early[100:200] = late[1000:1100] = counts(100)
    (stack,), _ = correlated(Recipe(20, (1, 4), 60, 50), Pair(N, Z), {N: early, Z: late})
    assert stack[1000 + 900] == pytest.approx(1, abs=1e-3)
    assert np.abs(stack[:1000]).max() < 0.01  # a circular one would peak at lag −300 too


@pytest.mark.parametrize("step", STEPS)
def test_gaps_stay_zero(step):
    runs = [Run.regular(RECORDS[Z][:5000], 20.0, 0), Run.regular(RECORDS[Z][6000:12_000], 20.0, 300)]
    (samples,) = prepared(Recipe(20, (1, 4), 600, 5, steps=[step, ("onebit", {})]), {Z: runs})[Z].samples()
    assert not samples[5000:6000].any()
    assert (np.abs(np.delete(samples, np.s_[5000:6000])) == 1).all()


def test_reject_drops_the_windows_that_stand_out():
    samples = RECORDS[Z].astype(float)
    samples[3700:3800] *= 30
    recipe = Recipe(20, (1, 4), 60, 5, steps=[("reject", {"factor": 3}), ("onebit", {})])
    windows = prepared(recipe, {Z: [Run.regular(samples, 20.0, 0)]})[Z]
    assert list(np.flatnonzero(windows.status == Status.AMPLITUDE)) == [3]
    assert len(windows.samples()) == 19


@pytest.mark.parametrize("scale", [1e-15, 1e6])
def test_the_units_of_the_records_do_not_matter(scale):
    recipe = Recipe(20, (1, 4), 600, 5, steps=[("whiten", {"smooth": 1}), ("clip", {"factor": 2})])
    scaled = {name: samples * scale for name, samples in RECORDS.items()}
    np.testing.assert_allclose(
        correlated(recipe, Pair(N, Z), scaled)[0], correlated(recipe, Pair(N, Z))[0], atol=1e-5
    )


@given(st.integers(0, 99), st.sampled_from([(1200, 1190), (3001, 40), (9000, 700)]), st.integers(1, 40))
def test_any_pairs_of_rows_with_any_windows_match_the_sums(seed, sizes, pairs):
    draw, (samples, lags) = np.random.default_rng(seed), sizes
    recipe = Recipe(samples / 7200, (0.01, 0.02), 7200, (lags + 0.5) * 7200 / samples, stack=28_800)
    records = draw.normal(size=(7, 12, samples)).astype(np.float32)
    used, rows = draw.random((7, 12)) < 0.6, draw.integers(7, size=(pairs, 2))
    spectra = products.DaySpectra(recipe, 7)
    for row, (own, windows) in enumerate(zip(records, used, strict=True)):
        spectra.put(row, np.flatnonzero(windows), own[windows], np.vecdot(own, own)[windows])
    found, windows = spectra.correlate(rows)
    shared = used[rows].all(axis=1).reshape(pairs, 3, 4)
    np.testing.assert_array_equal(windows, shared.sum(axis=2))
    assert np.isnan(found[windows == 0]).all()
    for pair, stack in np.argwhere(windows)[::7]:
        both = records[rows[pair]][:, 4 * stack + np.flatnonzero(shared[pair, stack])].astype(float)
        expected = np.mean([oracle.correlate(a, b, lags) for a, b in zip(*both, strict=True)], axis=0)
        np.testing.assert_allclose(found[pair, stack], expected, atol=1e-6)
    np.testing.assert_array_equal(spectra.correlate(rows, threads=3)[0], found)
    np.testing.assert_array_equal(spectra.correlate(rows[-1:])[0], found[-1:])


def test_spectra_kept_on_the_disk_give_the_same(monkeypatch):
    recipe = Recipe(20, (1, 4), 600, 5)
    expected, _ = correlated(recipe, Pair(N, Z))
    monkeypatch.setattr(products, "IN_MEMORY", 0)
    np.testing.assert_array_equal(correlated(recipe, Pair(N, Z))[0], expected)


@given(st.integers(1, 10**7))
def test_fast_lengths(least):
    length = fast_length(least)
    assert least <= length <= max(2, 1.34 * least) and length % 2 == 0 and 30**30 % length == 0


def test_transforms_stay_in_single_precision():
    spectrum = forward(np.ones(8, np.float32))
    assert (spectrum.dtype, inverse(spectrum, 8).dtype) == (np.complex64, np.float32)


@pytest.mark.parametrize(
    ("components", "expected"),
    [
        (["Z"], ["ZZ", "Z-Z", "ZZ"]),
        (["ZN"], ["NZ", "Z-N", "NZ"]),
        (["NN", "EZ"], ["E-Z", "EZ", "NN", "N-N", "EZ", "NN"]),
    ],
)
def test_choice_of_components(components, expected):
    channels = [f"XX.{station}..BH{axis}" for station in "AB" for axis in "ZNE"]
    pairs = choose_pairs(channels, {}, ["auto", "cross_component", "cross_station"], components)
    found = [pair.first[-1] + "-" * (pair.kind == "cross_station") + pair.second[-1] for pair in pairs]
    assert sorted(found) == sorted(expected)


def test_neither_days_per_job_nor_the_other_pairs_change_a_value(tmp_path):
    for seed, channel in enumerate((N, Z, "XX.B..BHZ")):
        write(
            tmp_path / "archive" / channel,
            *(trace(counts(24_000, seed + 9 * day), channel, 20, day * 86_400 - 600) for day in (0, 1, 2, 4)),
        )
    settings = {"stack": "1d", "steps": ["whiten", "onebit"]}
    found = [
        Direct(tmp_path, study(pairs=pairs, **settings) | {"days_per_job": days}).correlogram(f"{N}-{Z}")
        for days, pairs in (
            (1, "cross_component"),
            (4, "cross_component"),
            (3, ["cross_component", "cross_station"]),
        )
    ]
    assert list(found[0].count) == [1, 2, 2, 1, 1, 1]
    for other in found[1:]:
        np.testing.assert_array_equal(other.values, found[0].values)
