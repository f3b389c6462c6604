"""The measured errors and the coherence, against the scatter of synthetic noise."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codaflow.measure.coda.chance import chance_level
from codaflow.results.flags import Flag
from tests.measure.doublets import correlogram
from tests.measure.field import Field, mean_squares, measured
from tests.measure.running import combined, measured_pair


@pytest.fixture(scope="module")
def long():
    return Field(days=400, windows=4, steps="smooth").correlations(1)


@pytest.mark.parametrize("method", ["stretching", "mwcs"])
@pytest.mark.parametrize("smooth", [0, "3d"])
def test_the_stated_error_is_the_real_one(long, method, smooth):
    result, causes = measured(long, method=method, smooth=smooth)
    real, stated = mean_squares(result)
    assert 0.8 < np.sqrt(real / stated) < 1.25 and not causes
    assert 0.8 < (result["pair_dvv"] / result["pair_dvv_error"]).std() < 1.25


def test_a_large_change_in_a_short_record_does_not_inflate_the_error():
    field = Field(days=6, drop=0.005, local=0.3, steps="smooth")
    squares = [mean_squares(measured(field.correlations(seed))[0], field.truth) for seed in range(8)]
    real, stated = np.mean(squares, axis=0)
    assert 0.75 < np.sqrt(real / stated) < 1.33  # 40 independent values


def test_the_error_does_not_depend_on_the_declared_band(long):
    narrow, wide = (measured(long.assign_attrs(band=band))[0] for band in ((1, 4), (0.1, 6)))
    np.testing.assert_allclose(wide["dvv_error"], narrow["dvv_error"], rtol=0.02)


def test_copies_of_a_pair_do_not_lower_the_error_but_independent_pairs_do(tmp_path):
    def error(seeds):
        pairs = [f"XX.A..HHZ-XX.{station}..HHZ" for station in "BCDE"]
        data = [
            correlogram(np.zeros(60), noise=0.3, pair=pair, seed=seed)
            for pair, seed in zip(pairs, seeds, strict=False)
        ]
        result = combined(tmp_path, data, coda=(2, 12))
        return float(result["dvv_error"].mean()), result.attrs["pair_correlation"][1]

    (one, _), (copies, alike), (four, unlike) = error([0]), error([0] * 4), error(range(4))
    assert copies == pytest.approx(one, rel=0.1) and four == pytest.approx(one / 2, rel=0.2)
    assert unlike < 0.1 < 0.4 < alike


def test_a_chain_of_references_states_its_drift():
    field = Field(days=60, windows=4, turnover=0.03, local=0, steps="smooth", components="NZ")
    results = [measured(field.correlations(seed), reference={"window": "6d"})[0] for seed in range(6)]
    real, stated = np.mean([mean_squares(result) for result in results], axis=0)
    random = np.mean([result["dvv_random_error"] ** 2 for result in results])
    assert 0.5 < np.sqrt(real / stated) < 1.5 and real > 2 * random


def test_six_stacks_of_noise_are_not_coherent():
    result, causes = measured(Field(days=6, windows=3, local=1e3).correlations(0))
    # With its own share in the reference, each would have 1/√6.
    assert abs(result["coherence"].mean()) < 0.1 and not (result["flag"] == Flag.GOOD).any()
    assert (result.attrs["verdict"], causes) == ("unusable", {"noise"})


def test_the_level_of_chance_without_a_search():
    vectors = np.random.default_rng(0).normal(size=(40_000, 50))
    coefficients = vectors[:, 0] / np.linalg.norm(vectors, axis=1)
    assert chance_level(50, 0) == pytest.approx(np.quantile(coefficients, 0.99), rel=0.03)


@pytest.mark.parametrize("pair", ["XX.A..HHZ-XX.A..HHZ", "XX.A..HHN-XX.A..HHZ"])
def test_a_change_beyond_the_search_is_no_reversal(pair):
    """Half a period of a narrow band looks like the coda upside down."""
    data = correlogram([0, 0, 0, 0.022, 0.022], band=(2.8, 3.2), pair=pair)
    keys = {"coda": (6, 9), "max_change": 0.005, "reference": {"start": "2020-01-01", "end": "2020-01-03"}}
    assert list(measured_pair(data, **keys)["flag"][3:]) == [Flag.GRID_EDGE] * 2


@settings(max_examples=15)
@given(
    rows=st.sets(st.integers(0, 11), min_size=1),
    noise=st.sampled_from([0, 0.3, 30]),
    keys=st.fixed_dictionaries(
        {"smooth": st.sampled_from([0, "2d", "30d"]), "sides": st.sampled_from(["both", "negative"])},
        optional={"equalise": st.just(True), "correct_sensors": st.just(True)},
    ),
    way=st.sampled_from([{}, {"method": "mwcs"}, {"reference": {"window": "3d"}}]),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_every_value_of_any_short_record_has_an_error(tmp_path_factory, rows, noise, keys, way):
    data = correlogram(np.linspace(0, 0.004, 12), noise=noise, rows=sorted(rows))
    result = combined(tmp_path_factory.mktemp("any"), [data], coda=(2, 12), **keys, **way)
    assert ((result["dvv_error"] > 0) == result["dvv"].notnull()).all()
    assert (result.attrs["verdict"] == "unusable") == (result["flag"] != Flag.GOOD).all()
