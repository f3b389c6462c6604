"""The check of the rules' versions can fail, and rounding does not make it fail. No study is run."""

import numpy as np
import pytest
import xarray as xr

from tests.promises.versions.check import check, describe
from tests.promises.versions.jobs import Job

VALUES = np.random.default_rng(0).normal(size=(30, 40))
FIRST, SECOND, OTHER = "results/one/first.nc", "results/one/second.nc", "results/two/other.nc"


@pytest.fixture
def run(tmp_path):
    """Checks a chain of three rules, the last in another study. Their fingerprints are stored already."""

    def checked(first=VALUES, second=VALUES, other=VALUES, versions=(1, 1, 1), seed=0, renew=False):
        for path, values in ((FIRST, first), (SECOND, second), (OTHER, other)):
            (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
            xr.Dataset({"dvv": (("pair", "time"), values)}).to_netcdf(tmp_path / path)
        jobs = [
            Job("measure", versions[0], [], [FIRST], ""),
            Job("stack", versions[1], [FIRST], [SECOND], ""),
            Job("read", versions[2], [], [OTHER], f"{{'file': '{SECOND}'}}"),
        ]
        today = describe(jobs, {"one": {"seed": seed}, "two": {}}, tmp_path)
        return check(today, tmp_path / "stored.json", renew)

    assert checked(renew=True) == []
    return checked


def test_rounding_is_no_change(run):
    assert run(first=VALUES.astype(np.float32), second=VALUES + 1e-5 * VALUES[::-1]) == []


@pytest.mark.parametrize(
    "changed",
    [1.001 * VALUES, -VALUES, np.roll(VALUES, 1), VALUES[1:], np.where(VALUES > 3, np.nan, VALUES)],
    ids=["scale", "sign", "order", "shape", "gaps"],
)
def test_a_change_without_a_version_names_the_first_rule_and_is_not_stored(run, changed, tmp_path):
    stored = (tmp_path / "stored.json").read_text()
    for renew in (False, True):
        (problem,) = run(second=changed, other=changed, renew=renew)
        assert problem.startswith("The results of the rule stack have changed, and its version is still 1.")
    assert (tmp_path / "stored.json").read_text() == stored


@pytest.mark.parametrize("cause", [{"versions": (2, 1, 1)}, {"versions": (1, 2, 1)}, {"seed": 1}])
def test_a_version_or_a_study_excuses_what_is_downstream_until_it_is_renewed(run, cause):
    changed = {"second": -VALUES, "other": -VALUES}
    (problem,) = run(**changed, **cause)
    assert "make fingerprints" in problem
    assert run(**changed, **cause, renew=True) == run(**changed, **cause) == []
    assert "rule stack" in run(**cause)[0]


def test_a_version_downstream_excuses_nothing(run):
    assert "rule measure" in run(first=-VALUES, versions=(1, 2, 1), renew=True)[0]


def test_small_changes_cannot_add_up_over_renewals(run):
    assert run(first=1.0001 * VALUES, renew=True) == run(first=1.0002 * VALUES, renew=True) == []
    assert run(first=1.0006 * VALUES, renew=True) != []


def test_a_rule_needs_a_version(run):
    assert run(versions=(1, None, 1), renew=True) == ["The rule stack has no version among its params."]
