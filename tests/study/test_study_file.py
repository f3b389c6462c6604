from datetime import date

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from codaflow.core.errors import InputError
from codaflow.study.load import load_study, load_unready_study
from codaflow.study.section import sections
from codaflow.study.shipped import shipped_studies
from codaflow.study.values import duration_text, parse_duration
from tests.support import write_study

STUDY = """\
name: chaku
start: 2015-06-06
end: 2018-10-23
waveforms: {archive: ., select: ["XN.NEP*.*.HH?"]}
correlations:
  hf:
    pairs: [cross_component]
    sampling_rate: 50
    band: [4, 8]
    window: 1h
    overlap: 0
    stack: 1d
    max_lag: 20s
    steps: [whiten, onebit]
measurements:
  daily:
    correlation: hf
    method: stretching
    coda: [1s, 4s]
    max_change: 10%
    smooth: 1d
    reference: {window: 30d, step: 15d}
"""


def loaded(folder, text):
    return load_study(write_study(folder, text))


def test_values_are_read_with_their_units(tmp_path):
    study = loaded(tmp_path, STUDY)
    assert study.start == date(2015, 6, 6) and study.waveforms.archive == str(tmp_path)
    assert (study.correlations["hf"].window, study.correlations["hf"].max_lag) == (3600, 20)
    daily = study.measurements["daily"]
    assert (daily.coda, daily.max_change, daily.reference.step) == ((1, 4), 0.1, 15 * 86_400)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("band:", "bandd:", "correlations.hf.bandd: unknown key. Did you mean 'band'?"),
        ("[4, 8]", "[4, 30]", "correlations.hf.band: 30 Hz is not below the Nyquist frequency"),
        ("[4, 8]", "[8, 4]", "correlations.hf.band: the first value must be below"),
        ("[4, 8]", "[4, .nan]", "correlations.hf.band.1: "),
        ("[4, 8]", "4-8", "correlations.hf.band: give two values"),
        ("[1s, 4s]", "[1s, 25s]", "measurements.daily.coda: it ends at 25 s, beyond max_lag"),
        ("[1s, 4s]", "[1s, 19s]", "21.11 s when stretched"),
        (
            "correlation: hf",
            "correlation: lf",
            "measurements.daily.correlation: 'correlations' defines no 'lf'",
        ),
        ("method: stretching", "method: strech", "measurements.daily: 'strech' is unknown"),
        ("window: 1h", "window: 3600", "correlations.hf.window: 3600 needs a unit of time"),
        ("window: 1h", "window: 10m", "needs a unit of time"),
        ("stack: 1d", "stack: 7h", "correlations.hf.stack: it must divide a day"),
        ("10%", "10", "measurements.daily.max_change: 10 would be 1000%"),
        (
            "[cross_component]",
            "[auto]",
            "correlations.hf.steps: unsmoothed whitening erases an autocorrelation",
        ),
        ("onebit]", "one_bit]", "correlations.hf.steps.1: 'one_bit' is not a step. Did you mean 'onebit'?"),
        ("onebit]", "{clip: {fator: 2}}]", "correlations.hf.steps.1.clip.fator: unknown key"),
        ("    max_lag: 20s\n", "", "correlations.hf.max_lag: this key is required"),
        (
            "{window: 30d, step: 15d}",
            "{start: 2016-01-01}",
            "measurements.daily.reference.end: this key is required",
        ),
        ("{window: 30d, step: 15d}", "median", "measurements.daily.reference: cannot read 'median'"),
        ("2018-10-23", "2014-01-01", "end: 2014-01-01 is before the start"),
        ("2018-10-23", "2018-02-30", "end: cannot read '2018-02-30'"),
        ("name: chaku", "name: ../up", "name: '../up' cannot be a name"),
        ("  daily:", "  d/y:", "cannot be a name"),
        ("XN.NEP", "XN,NEP", "line 4: waveforms.select.0: 'XN,NEP*.*.HH?' holds a comma"),
        ("archive: .", "archive: nowhere", "waveforms.archive: "),
        ("overlap: 0", "window: 2h", "line 11: 'window' is given twice. Remove or rename one."),
        (
            STUDY,
            STUDY + "correlations: {}",
            "is given twice. Move these entries into the first 'correlations'",
        ),
        ("    overlap", "\toverlap", "line 11: not valid YAML"),
        (STUDY, "", "a study file is a map of keys"),
        (STUDY, "name: idle", "the study asks for nothing"),
        (STUDY, "extends: study.yaml", "the chain is circular"),
        (STUDY, "extends: absent.yaml", "extends: There is no study file"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_gets_one_line_with_its_key_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError) as caught:
        loaded(tmp_path, STUDY.replace(old, new))
    assert message in str(caught.value)
    assert str(caught.value).startswith("study.yaml: ") and "\n" not in str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "# " + "x" * 1_000_000,
        "a: " + "[" * 5000 + "]" * 5000,
        "a0: &a0 [x, x]\n"
        + "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)),
        "a: &a [*a]",
    ],
    ids=["size", "nesting", "aliases", "a cycle"],
)
def test_limits(tmp_path, text):
    with pytest.raises(InputError, match="limit"):
        loaded(tmp_path, text)


def test_extends_merges_maps_and_keeps_each_files_own_paths(tmp_path):
    (tmp_path / "base").mkdir()
    write_study(tmp_path / "base", STUDY)
    study = loaded(
        tmp_path, "extends: base/study.yaml\nend: null\ncorrelations: {hf: {band: [2, 4], steps: onebit}}"
    )
    correlation = study.correlations["hf"]
    assert (study.name, study.end, study.waveforms.archive) == ("study", None, str(tmp_path / "base"))
    assert (correlation.band, correlation.sampling_rate, [step.name for step in correlation.steps]) == (
        (2, 4),
        50,
        ["onebit"],
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_encoding_and_line_ends_do_not_matter(tmp_path, encoding):
    (tmp_path / "saved.yaml").write_bytes(f"# 20 °C\n{STUDY}".replace("\n", "\r\n").encode(encoding))
    assert load_study(tmp_path / "saved.yaml") == loaded(tmp_path, STUDY)


def test_yaml_turns_no_code_into_a_number_or_a_truth_value(tmp_path):
    study = loaded(tmp_path, STUDY.replace('["XN.NEP*.*.HH?"]', "[NO, 010, 1E]").replace("daily:", "2015:"))
    assert study.waveforms.select == ["NO", "010", "1E"] and list(study.measurements) == ["2015"]


@given(st.integers(1, 10**11))
def test_durations_survive_being_written(milliseconds):
    assert parse_duration(duration_text(milliseconds / 1000)) == milliseconds / 1000


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=6), inner, max_size=2),
    max_leaves=4,
)


@settings(max_examples=12)
@given(VALUES)
def test_no_value_anywhere_gets_a_traceback(tmp_path_factory, value):
    given = yaml.safe_load(STUDY)
    for section in (given, given["correlations"]["hf"], given["measurements"]["daily"]):
        for key in list(section):
            kept, section[key] = section[key], value
            try:
                assert loaded(tmp_path_factory.getbasetemp(), given).name
            except InputError as error:
                assert str(error).startswith("study.yaml: ")
            section[key] = kept


@pytest.mark.parametrize("name", shipped_studies())
def test_every_shipped_section_survives_the_trip_to_its_job(name):
    study, _ = load_unready_study(name)
    for _, section in sections({"synthetic": study.synthetic, **study.correlations}):
        assert type(section).parse(section.settings()) == section


def test_no_break_spaces_are_spaces_and_an_empty_name_is_the_files(tmp_path):
    plain = load_study(write_study(tmp_path, STUDY))
    assert load_study(write_study(tmp_path, STUDY.replace(" ", "\xa0"))) == plain
    assert load_study(write_study(tmp_path, STUDY.replace("name: chaku", "name:"), "own.yaml")).name == "own"


def test_missing_data_are_listed_and_other_faults_raised(tmp_path):
    absent = STUDY.replace("archive: .", "archive: later") + "series: {rain: {file: rain.csv}}\n"
    assert list(load_unready_study(write_study(tmp_path, absent))[1]) == [
        "waveforms.archive",
        "series.rain.file",
    ]
    with pytest.raises(InputError, match="is a folder, not a table"):
        load_unready_study(write_study(tmp_path, absent.replace("rain.csv", ".")))
